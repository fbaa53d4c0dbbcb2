"""Limits on simulations and time, which hold inside a generation as well as between two."""

from __future__ import annotations

from epiarena.methods.run import Run
from epiarena.methods.runtime.budget import END

FIRST_TIMED_BATCH = 8


class Budget:
    """Samplers ask for an allowance before each round of work, and then record what they used."""

    def __init__(self, run: Run, simulations: int, seconds: float | None) -> None:
        self.simulations = simulations
        self.seconds = seconds
        self.spent = 0
        self._run = run
        self._now = 0.0
        self._pace = 0.0
        self._share = 0.0
        """Of the run's budget of CPU time. One of simulations is part of `simulations`."""

    def allowance(self, wanted: float) -> int:
        """How many of the `wanted` simulations may run now; zero once a limit is reached."""
        limits = self.simulations - self.spent, self._time_allows(), self._run_allows()
        return int(max(0, min(wanted, *limits)))

    def spend(self, simulations: int) -> None:
        self.spent += simulations
        if self._run.budget and self._run.budget.timed:
            self._share = self._run.used() / END
        if self.seconds is not None:
            before, self._now = self._now, self._run.seconds()
            latest = simulations / max(self._now - before, 1e-9)
            self._pace = max(latest, self.spent / max(self._now, 1e-9))

    @property
    def used(self) -> float:
        """The share that is gone of whichever limit is nearer."""
        return max(self._shares().values())

    @property
    def timed(self) -> bool:
        return self.seconds is not None or bool(self._run.budget and self._run.budget.timed)

    @property
    def time_is_up(self) -> bool:
        return self._share >= 1 or self._now >= (self.seconds or float("inf"))

    @property
    def limit(self) -> str:
        """The setting that is nearer to ending the fit."""
        shares = self._shares()
        return max(shares, key=shares.__getitem__)

    def _shares(self) -> dict[str, float]:
        return {
            "max_simulations": self.spent / self.simulations,
            "max_seconds": self._now / (self.seconds or float("inf")),
            "budget": self._share,
        }

    def _run_allows(self) -> float:
        if not (self._run.budget and self._run.budget.timed):
            return float("inf")
        if not self.spent:
            return FIRST_TIMED_BATCH
        return 0 if self._share > 0.99 else min(4 * self.spent, 0.7 * self._run.affordable())

    def _time_allows(self) -> float:
        if self.seconds is None:
            return float("inf")
        if not self.spent:
            return FIRST_TIMED_BATCH
        # Growing by stages, since a pace measured on a few simulations is a poor guide.
        return min(4 * self.spent, self._pace * (self.seconds - self._now))
