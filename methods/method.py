"""A method: a function from a model to a `Result`, with its name, needs and settings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

from epiarena.methods.convergence import prepare_arviz
from epiarena.methods.packages import import_quietly
from epiarena.methods.result import Result
from epiarena.methods.run import Progress, Run
from epiarena.methods.runtime.budget import Budget
from epiarena.methods.runtime.journal import Journal
from epiarena.methods.runtime.stopwatch import timed
from epiarena.models.errors import ModelError, UnsuitableError
from epiarena.models.fingerprint import fingerprint
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section
from epiarena.models.threads import using_workers

Settings = TypeVar("Settings", bound=Section)


@dataclass(frozen=True)
class Method(Generic[Settings]):
    """An inference method. Seeding, workers, timing and resuming come with `fit`."""

    name: str
    summary: str
    """One line for `epiarena list`."""
    function: Callable[[Model, Settings, Run], Result]
    settings: type[Settings]
    """Every setting has a default; None usually means that the method chooses."""
    needs: Sequence[Capability] = ()
    check: Callable[[Model, Settings], str | None] | None = None
    """Gives any further reason to refuse a model. It must be quick."""
    compared_by_default: bool = False
    imports: Sequence[str] = ()
    """Slow imports that the function makes, done beforehand so that they are not timed."""

    @property
    def given(self) -> object:
        """What a checkpoint knows it by: our methods by name, a user's by code and defaults too."""
        if self.settings.__module__.startswith("epiarena."):
            return self.name, self.function
        defaults = {name: field.default for name, field in self.settings.model_fields.items()}
        return self.name, self.function, defaults

    def objection(self, model: Model, settings: Settings) -> str | None:
        """Why this method cannot fit `model`, or None if it can."""
        if not len(model.space):
            return "no parameter has a prior, so there is nothing to fit"
        for capability in self.needs:
            if model.lacks(capability):
                return model.refusal(capability).cause
        return self.check(model, settings) if self.check else None

    def identity(
        self,
        model: Model,
        settings: Mapping[str, Any] | None,
        seed: int,
        budget: Budget | None = None,
    ) -> dict[str, str]:
        """All that fixes a fit's draws, and so must match for a checkpoint to be resumed."""
        return {
            "method": fingerprint(self),
            "seed": str(seed),
            "data": model.data.digest(),
            "model": fingerprint(model),
            "settings": fingerprint(self.settings.read(dict(settings or {}))),
            "budget": str(budget or "none"),
        }

    def fit(
        self,
        model: Model,
        settings: Mapping[str, Any] | None = None,
        *,
        seed: int = 0,
        workers: int | None = None,
        progress: Progress | None = None,
        journal: Journal | None = None,
        budget: Budget | None = None,
    ) -> Result:
        chosen = self.settings.read(dict(settings or {}))
        if objection := self.objection(model, chosen):
            raise UnsuitableError(f"{self.name} does not suit: {objection}")
        for module in self.imports:
            import_quietly(module)
        if "arviz" in self.imports:
            prepare_arviz()
        # BLAS threads would compete with ours, and their number can change a sum's rounding.
        with using_workers(workers), threadpool_limits(1), timed() as stopwatch:
            run = Run(model, seed, progress, journal, stopwatch, budget)

            def stamped(result: Result) -> Result:
                result = replace(
                    result,
                    method=self.name,
                    simulator=result.simulator or model.simulator,
                    settings=chosen.model_dump(mode="json", fallback=_name_of),
                    seed=seed,
                    cost=run.cost(),
                )
                return budget.settled(result) if budget else result

            try:
                return stamped(self.function(model, chosen, run))
            except ModelError as error:
                if isinstance(error.result, Result):
                    error.result = stamped(error.result)
                raise


def _name_of(function: Any) -> str:
    return str(getattr(function, "__qualname__", type(function).__name__))
