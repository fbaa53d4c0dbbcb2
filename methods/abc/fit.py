"""What every ABC sampler needs around its own loop: trials within limits, and a result."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from epiarena.methods.abc.distances.distance import Distance
from epiarena.methods.abc.distances.judge import Judge
from epiarena.methods.abc.generations import Generation, History
from epiarena.methods.abc.limits import Limits
from epiarena.methods.abc.particles import Particles, prior_points, theta_of
from epiarena.methods.abc.pilot import pilot_simulations
from epiarena.methods.abc.regression import adjusted
from epiarena.methods.abc.settings import AbcSettings, is_opaque
from epiarena.methods.convergence import population_result
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError, ModelError
from epiarena.models.frames import pd
from epiarena.models.interface import Model

Source = Callable[[np.random.Generator, int], Floats]
"""Draws a number of points to try."""

TASKS_IN_A_ROUND = 8
VALUES_IN_A_BATCH = 2_000_000

STOPS = {
    "max_simulations": "the simulations ran out (max_simulations)",
    "max_seconds": "the time ran out (max_seconds)",
    "budget": "the budget ran out",
    "min_acceptance": "too few proposals were accepted (min_acceptance)",
    "stalled": "the tolerance stopped falling",
    "schedule": "the schedule ended",
    "error": "the model failed",
}
"""Each reason for stopping other than "tolerance", in words."""
REGULARISED = "The particles were too few or too alike to shape a proposal, so it was regularised."


class Fit:
    def __init__(
        self, model: Model, settings: AbcSettings, run: Run, usual_simulations: int | None = None
    ) -> None:
        self.model, self.settings, self.run = model, settings, run
        self.limits = Limits(run, settings, usual_simulations)
        self.history = History(model.space)
        largest = 500 if is_opaque(model) else 20_000
        self.batch = int(np.clip(VALUES_IN_A_BATCH // model.data.values.size, 16, largest))
        self._warnings: list[str] = []
        self._streams = 0
        distance = Distance(settings.distance, model.data)
        if distance.needs_scales:
            distance = distance.scaled_by(pilot_simulations(run, self.limits))
        gaussian = settings.kernel == "gaussian"
        self.judge = Judge(distance, gaussian, settings.early_stopping, settings.regression)

    def stream(self) -> Stream:
        """A fresh stream at each call."""
        self._streams += 1
        return self.run.stream.child(self._streams)

    def trials(self, source: Source | None, tolerance: float, wanted: float) -> list[Particles]:
        """One round of at most `wanted` draws from `source`, or the prior; none past a limit."""
        source = source or partial(prior_points, self.model.space)
        sizes = self._task_sizes(wanted)
        tasks = [_Trials(self.judge, source, size, tolerance, self.stream()) for size in sizes]
        passed = self.run.map(_try, tasks)
        self.limits.spend(sum(sizes))
        return passed

    def record(self, generation: Generation, acceptance_rate: float, **figures: float) -> None:
        work = {"simulations": self.limits.spent, "acceptance_rate": acceptance_rate}
        self.history.add(generation, **work, **figures)

    def report(self, tolerance: float) -> None:
        stage = f"generation {len(self.history) + 1}, tolerance {tolerance:.4g}"
        self.run.report(stage, self.limits.used, 1)

    def reached(self, tolerance: float) -> bool:
        return tolerance <= (self.settings.tolerance or 0)

    def warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)

    @contextmanager
    def keeping_generations(self) -> Iterator[None]:
        """Attach what is finished to the error of a model that fails."""
        try:
            yield
        except ModelError as error:
            if self.history:
                error.result = self.result("error", [f"The fit was cut short: {error}"])
            raise

    def result(self, reason: str, doubts: Sequence[str] = ()) -> Result:
        if not self.history:
            raise FitError(f"{STOPS[reason]} before a first population was complete")
        space, latest, tables = self.model.space, self.history.latest, self.history.tables()
        if self.settings.regression:
            draws = adjusted(space, latest.particles, latest.weights)
            table = pd.DataFrame(draws, columns=list(space.names))
            tables["adjusted"] = table.assign(**{"draw weight": latest.weights})
        generations = tables["generations"]
        return population_result(
            Target.ABC_POSTERIOR,
            space.names,
            theta_of(space, latest.particles.points),
            latest.log_weights,
            [*doubts, *self._shortfall(reason)],
            ess=latest.ess,
            warnings=self._warnings,
            diagnostics={
                "tolerance": float(latest.tolerance),
                "stop_reason": reason,
                "generations": len(self.history),
                "particles": latest.particles.size,
                "acceptance_rate": float(self.history.rows[-1]["acceptance_rate"]),
            },
            traces={name: generations[name].to_numpy(float) for name in generations.columns[1:]},
            tables=tables,
        )

    def _shortfall(self, reason: str) -> Iterator[str]:
        tolerance, asked = self.history.latest.tolerance, self.settings.tolerance
        accepted_all = len(self.history) == 1 and self.history.rows[0]["acceptance_rate"] == 1
        if asked is not None and tolerance > asked:
            missed = f"The tolerance is {tolerance:.6g}, not the {asked:.6g} asked for"
            yield f"{missed}, because {STOPS[reason]}."
        elif accepted_all and reason in STOPS:
            yield f"These are draws from the prior, because {STOPS[reason]}."

    def _task_sizes(self, wanted: float) -> list[int]:
        total = self.limits.allowance(min(wanted, TASKS_IN_A_ROUND * self.batch))
        # Few large batches suit a compiled model; a slow one must be shared out however few.
        smallest = 4 if is_opaque(self.model) else min(self.batch, 250)
        count = min(TASKS_IN_A_ROUND, -(-total // smallest))
        return [(total + task) // count for task in range(count)]


def next_round(needed: int, accepted: int, tried: int) -> float:
    """How many more to try so as to have `needed` accepted, without overshooting far."""
    if not tried:
        return needed
    return max(min(1.05 * tried * (needed / max(accepted, 1) - 1), 2 * tried), needed / 10, 1)


class _Trials(NamedTuple):
    judge: Judge
    source: Source
    size: int
    tolerance: float
    stream: Stream


def _try(model: Model, task: _Trials) -> Particles:
    rng = task.stream.rng()
    return task.judge.passing(model, task.source(rng, task.size), task.tolerance, rng)[1]
