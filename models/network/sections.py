"""A network model as the user writes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from epiarena.models.errors import InputError, located, require_known
from epiarena.models.reading.source import Names, TableSource
from epiarena.models.schema import Expression, Section


def _as_source(entry: Any) -> Any:
    return entry if isinstance(entry, Mapping) else {"file": entry}


class LabelledSource(TableSource):
    columns: dict[str, str] = Field(default_factory=dict)
    """What the file calls `source`, `target`, `node` or a series, if something else."""

    def column(self, name: str) -> str:
        return self.columns.get(name, name)


Source = Annotated[
    LabelledSource, BeforeValidator(_as_source, json_schema_input_type=str | LabelledSource)
]


class Candidates(Section):
    one_of: Names = Field(min_length=1)
    """Exactly one of these nodes is infected at the start, each as likely."""


class NetworkSection(Section):
    network: Source
    """The edges, with the columns `source` and `target` and any attributes."""
    nodes: Source | None = None
    """The column `node`, with any attributes. Without it, the nodes are the edges' ends."""
    directed: bool = True
    """If false, each row is an edge in both directions."""
    infected: Candidates | Names
    """The first cases; or `unknown`, for exactly one among all the nodes."""
    infection_rate: Expression
    """Along an edge from an infected node to a susceptible one."""
    import_rate: Expression | None = None
    """Of a node's infection from outside the network."""
    start: Expression = "0"
    end: Expression
    periods: int = Field(10, ge=1, le=10_000)
    """Filters resample, and ABC counts events, at the end of this many equal periods."""


class RecordSource(LabelledSource):
    time: str
    """The column of times."""
    window: PositiveFloat | None = None
    """How long each row's events were counted for, if not the rows' usual spacing."""


class RecordedObservation(Section):
    distribution: str
    data: RecordSource | None = None
    """This observation's own table, in place of the shared one."""


class NetworkDeclaration(Section):
    model: NetworkSection
    parameters: dict[str, Any] = Field(default_factory=dict)
    observations: dict[str, str | RecordedObservation] = Field(default_factory=dict)
    data: RecordSource | None = None

    @model_validator(mode="after")
    def _data_are_explained(self) -> Self:
        sections = self.observations.values()
        if self.data and all(not isinstance(each, str) and each.data for each in sections):
            raise InputError("no observation uses this table", ["data"])
        return self

    @model_validator(mode="after")
    def _columns_are_known(self) -> Self:
        in_data = ("source", "target", "node", *self.observations)
        tables: dict[tuple[str, ...], tuple[LabelledSource | None, Sequence[str]]] = {
            ("model", "network"): (self.model.network, ("source", "target")),
            ("model", "nodes"): (self.model.nodes, ("node",)),
            ("data",): (self.data, in_data),
        }
        for name, each in self.observations.items():
            if not isinstance(each, str):
                tables["observations", name, "data"] = each.data, in_data
        for place, (table, known) in tables.items():
            with located(*place, "columns"):
                require_known("entry", table.columns if table else (), known)
        return self
