"""A compartment model as the user writes it."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from epiarena.models.errors import InputError
from epiarena.models.reading.inputs import InputSection, LabelsSection
from epiarena.models.reading.observations import DataSection
from epiarena.models.reading.source import Names, TableSource
from epiarena.models.schema import Expression, Section


def _as_step(entry: Any) -> Any:
    try:
        if entry == "exact" or 0 < float(entry) < float("inf"):
            return entry if entry == "exact" else float(entry)
    except (TypeError, ValueError):
        pass
    raise InputError(f"should be 'exact' or a positive step size, not {entry!r}")


class TransitionSection(Section):
    from_: str | None = Field(None, alias="from")
    """The compartment that people leave; none for births and imports."""
    to: str | dict[str, Expression] | None = None
    """Where they go, or branches with their probabilities; none to leave the model."""
    rate: Expression
    """Per person in `from`; with no `from`, in total."""
    stages: int = Field(1, ge=1, le=100)
    """Splits `from` into stages, so that the stay is Erlang with the same mean."""
    noise: Expression | None = None
    """The intensity of gamma white noise on the rate."""

    @model_validator(mode="after")
    def _goes_somewhere(self) -> Self:
        if self.from_ is None and not self.to:
            raise InputError("needs 'from', 'to' or both")
        if self.from_ is None and self.stages > 1:
            raise InputError("'stages' needs a 'from' to split")
        return self


class InterventionSection(Section):
    changes: str
    """A parameter, table, definition, transition (its rate) or outcome (its probability)."""
    from_: Expression | None = Field(None, alias="from")
    until: Expression | None = None
    """The time at which it no longer acts."""
    through: Expression | None = None
    """The last whole day on which it acts."""
    where: dict[str, Names] = Field(default_factory=dict)
    """The labels that it is confined to, by stratum."""
    multiply: Expression | None = None
    reduce: Expression | None = None
    add: Expression | None = None
    set: Expression | None = None

    @property
    def effect(self) -> tuple[str, str]:
        """How it acts, and the expression by which."""
        return self._effects()[0]

    def _effects(self) -> list[tuple[str, str]]:
        entries = ((how, getattr(self, how)) for how in ("multiply", "reduce", "add", "set"))
        return [(how, text) for how, text in entries if text is not None]

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if len(self._effects()) != 1:
            raise InputError("needs exactly one of 'multiply', 'reduce', 'add' and 'set'")
        if self.until is not None and self.through is not None:
            raise InputError("takes 'until' or 'through', not both")
        return self


class OutcomeSection(Section):
    of: str
    """A transition, or an earlier outcome."""
    probability: Expression = "1"
    delay: int = Field(0, ge=0, le=1000)
    """Whole days."""
    duration: int | None = Field(None, ge=1, le=1000)
    """The whole days for which each one adds to `occupancy`."""
    occupancy: str | None = None
    """A name for the total of the last `duration` days."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if (self.duration is None) != (self.occupancy is None):
            raise InputError("'duration' and 'occupancy' go together")
        return self


class ReproductionSection(Section):
    infection: Names = Field(min_length=1)
    """The transitions that infect."""
    susceptible: Expression | None = None
    """Stands in for the count of those who can be infected."""


class InitialSection(TableSource):
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's names for the strata and for `compartment`."""
    value: str | None = None
    """The column of counts, if more than one could be."""
    total: str | None = None
    """A table that each stratum's counts must add up to, within 1."""


def initial_name(compartment: str) -> str:
    return f"initial_{compartment}"


class ModelSection(Section):
    strata: dict[str, list[str] | LabelsSection] = Field(default_factory=dict)
    """The labels by which every compartment is split."""
    compartments: dict[str, Expression] = Field(min_length=1)
    """Starting counts; or, with `initial`, a list of names."""
    initial: InitialSection | None = None
    """A file of starting counts."""
    define: dict[str, Expression] = Field(default_factory=dict)
    """Named expressions."""
    transitions: dict[str, TransitionSection] = Field(min_length=1)
    interventions: dict[str, InterventionSection] = Field(default_factory=dict)
    outcomes: dict[str, OutcomeSection] = Field(default_factory=dict)
    reproduction: dict[str, ReproductionSection] = Field(default_factory=dict)
    start: Expression = "0"
    """A number or a date."""
    whole_days: bool = False
    """Whether a date names a whole day and not an instant."""
    step: Annotated[Literal["exact"] | float, BeforeValidator(_as_step)] = "exact"
    dynamics: Literal["stochastic", "ode"] = "stochastic"

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_file(cls, entries: Any) -> Any:
        if not isinstance(entries, dict) or entries.get("initial") is None:
            return entries
        names = entries.get("compartments")
        if not isinstance(names, list | tuple) or len(set(map(str, names))) < len(names):
            raise InputError(
                "should be a list of distinct names, given 'initial'", ["compartments"]
            )
        return {**entries, "compartments": {name: initial_name(name) for name in map(str, names)}}


class ObservationSection(Section):
    distribution: str
    window: PositiveFloat | None = None
    """How long this series' events were counted for, if not as long as the others'."""


class Declaration(Section):
    model: ModelSection
    tables: dict[str, InputSection] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)
    observations: dict[str, str | ObservationSection] = Field(default_factory=dict)
    data: DataSection | None = None

    @model_validator(mode="after")
    def _observations_meet_data(self) -> Self:
        if self.observations and self.data is None:
            raise InputError("'data' is missing: the observations need it")
        if self.data is not None and not self.observations:
            raise InputError("'observations' is missing: it says how the data arise")
        return self
