"""Limits on simulations and time, which hold inside a generation as well as between two."""

from __future__ import annotations

import math

from epiarena.methods.abc.settings import AbcSettings, is_opaque
from epiarena.methods.run import Run
from epiarena.methods.runtime.budget import END
from epiarena.models.interface import Model

FIRST_TIMED_BATCH = 8
MORE_FOR_A_TOLERANCE = 10
MORE_WHEN_TIMED = 1000


class Limits:
    """The settings' limits and the run's budget, as one.

    Samplers ask for an allowance before each round of work, and then record what they used.
    """

    def __init__(self, run: Run, settings: AbcSettings, usual: int | None = None) -> None:
        """A slow sampler gives its own `usual` number of simulations."""
        self._run, self._seconds = run, settings.max_seconds
        self._has_timed_budget = bool(run.budget and run.budget.timed)
        given, default = settings.max_simulations, _default_simulations(run.model, settings, usual)
        self._counted_by = "max_simulations"
        if run.budget and not run.budget.timed:
            self.simulations = int(min(given or math.inf, run.budget.amount))
            if self.simulations != given:
                self._counted_by = "budget"
        else:
            self.simulations = given or default * (MORE_WHEN_TIMED if run.budget else 1)
        self.spent = 0
        self._now = 0.0
        self._pace = 0.0
        self._budget_share = 0.0
        """Of a budget of CPU time. One of simulations is part of `simulations`."""

    def allowance(self, wanted: float) -> int:
        """How many of the `wanted` simulations may run now; zero once a limit is reached."""
        limits = [wanted, self.simulations - self.spent]
        if self.timed:
            limits += self._time_allows() if self.spent else [FIRST_TIMED_BATCH]
        return int(max(0, min(limits)))

    def spend(self, simulations: int) -> None:
        self.spent += simulations
        if self._has_timed_budget:
            self._budget_share = self._run.used() / END
        if self._seconds is not None:
            before, self._now = self._now, self._run.seconds()
            latest = simulations / max(self._now - before, 1e-9)
            self._pace = max(latest, self.spent / max(self._now, 1e-9))

    @property
    def timed(self) -> bool:
        return self._has_timed_budget or self._seconds is not None

    @property
    def time_is_up(self) -> bool:
        shares = self._shares()
        return max(shares["max_seconds"], shares["budget"]) >= 1

    @property
    def used(self) -> float:
        """The share that is gone of the `nearest` limit."""
        return max(self._shares().values())

    @property
    def nearest(self) -> str:
        """The limit that is nearest to ending the fit."""
        shares = self._shares()
        name = max(shares, key=shares.__getitem__)
        return self._counted_by if name == "max_simulations" else name

    def _shares(self) -> dict[str, float]:
        return {
            "max_simulations": self.spent / self.simulations,
            "max_seconds": self._now / (self._seconds or math.inf),
            "budget": self._budget_share,
        }

    def _time_allows(self) -> list[float]:
        """Rounds grow by stages, since a pace measured on a few simulations is a poor guide."""
        limits = [4.0 * self.spent]
        if self._seconds is not None:
            limits.append(self._pace * (self._seconds - self._now))
        if self._has_timed_budget:
            limits.append(0 if self._budget_share > 0.99 else 0.7 * self._run.affordable())
        return limits


def _default_simulations(model: Model, settings: AbcSettings, usual: int | None) -> int:
    """A tolerance is worth waiting for. Otherwise the size of the data is our guide to cost."""
    usual = usual or (100_000 if is_opaque(model) else 2_000_000)
    if settings.tolerance is not None:
        return MORE_FOR_A_TOLERANCE * usual
    return min(usual, max(50_000, 30_000_000 // model.data.values.size))
