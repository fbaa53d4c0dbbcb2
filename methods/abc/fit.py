"""One ABC fit: its distance, its budget, and the generations that it has finished."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from epiarena.methods.abc.budget import Budget
from epiarena.methods.abc.distance import Distance
from epiarena.methods.abc.particles import Particles, prior_points, theta_of
from epiarena.methods.abc.regression import adjusted
from epiarena.methods.abc.settings import AbcSettings, is_opaque
from epiarena.methods.abc.trials import Judge
from epiarena.methods.convergence import effective_sizes, population_result
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError, ModelError
from epiarena.models.interface import Model

Source = Callable[[np.random.Generator, int], Floats]
"""Draws a number of points to try."""

TASKS_IN_A_ROUND = 8
VALUES_IN_A_BATCH = 2_000_000
PILOT_RUNS = 2000
PILOT_SHARE = 0.2
_MORE_WHEN_TIMED = 1000

STOPS = {
    "max_simulations": "the simulations ran out (max_simulations)",
    "max_seconds": "the time ran out (max_seconds)",
    "budget": "the budget ran out",
    "min_acceptance": "too few proposals were accepted (min_acceptance)",
    "stalled": "the tolerance stopped falling",
    "schedule": "the schedule ended",
    "error": "the model failed",
}
REGULARISED = "The particles were too few or too alike to shape a proposal, so it was regularised."


def next_round(needed: int, accepted: int, tried: int) -> float:
    """How many more to try so as to have `needed` accepted, without overshooting far."""
    if not tried:
        return needed
    return max(min(1.05 * tried * (needed / max(accepted, 1) - 1), 2 * tried), needed / 10, 1)


class Generation(NamedTuple):
    particles: Particles
    tolerance: float
    log_weights: Floats | None = None
    ess: Floats | None = None
    """Given where the particles are not independent."""

    @property
    def weights(self) -> Floats:
        equal = np.zeros(self.particles.size)
        return np.asarray(softmax(equal if self.log_weights is None else self.log_weights))


class Fit:
    """What every sampler needs around its own loop."""

    def __init__(self, model: Model, settings: AbcSettings, run: Run, most: int = 0) -> None:
        """A slow sampler gives the `most` simulations that it should run by default."""
        self.model, self.settings, self.run = model, settings, run
        limit = settings.max_simulations or _default_limit(model, settings, most)
        if run.budget and run.budget.timed:
            limit = settings.max_simulations or _MORE_WHEN_TIMED * limit
        elif run.budget:
            limit = int(min(settings.max_simulations or np.inf, run.budget.amount))
        self.budget = Budget(run, limit, settings.max_seconds)
        largest = 500 if is_opaque(model) else 20_000
        self.batch = int(np.clip(VALUES_IN_A_BATCH // model.data.values.size, 16, largest))
        self.latest: Generation | None = None
        self.rows: list[dict[str, float]] = []
        self._moments: list[pd.DataFrame] = []
        self.warnings: list[str] = []
        self._rounds = 0
        distance = Distance(settings.distance, model.data)
        if distance.needs_scales:
            distance = distance.scaled_by(self._pilot())
        gaussian = settings.kernel == "gaussian"
        self.judge = Judge(distance, gaussian, settings.early_stopping, settings.regression)

    def stream(self) -> Stream:
        """A fresh stream at each call."""
        self._rounds += 1
        return self.run.stream.child(self._rounds)

    def trials(self, source: Source | None, tolerance: float, wanted: float) -> list[Particles]:
        """One round of at most `wanted` draws from `source`, or the prior; none if over budget."""
        source = source or partial(prior_points, self.model.space)
        sizes = self._task_sizes(wanted)
        tasks = [_Trials(self.judge, source, size, tolerance, self.stream()) for size in sizes]
        passed = self.run.map(_try, tasks)
        self.budget.spend(sum(sizes))
        return passed

    def record(self, generation: Generation, acceptance_rate: float, **figures: float) -> None:
        """Note a finished generation. One at the last one's tolerance takes its place."""
        if self.latest and self.latest.tolerance == generation.tolerance:
            self.rows.pop()
        particles, tolerance, log_weights, ess = self.latest = generation
        theta, weights = theta_of(self.model.space, particles.points), generation.weights
        ess = effective_sizes(theta, log_weights) if ess is None else ess
        self.rows.append(
            {
                "generation": len(self.rows) + 1,
                "tolerance": tolerance,
                "smallest_distance": particles.distances.min(),
                "simulations": self.budget.spent,
                "acceptance_rate": acceptance_rate,
                "ess": ess.min(),
                **figures,
            }
        )
        mean = weights @ theta
        place = {"generation": len(self.rows), "tolerance": tolerance}
        moments = {"mean": mean, "sd": np.sqrt(weights @ (theta - mean) ** 2)}
        self._moments[len(self.rows) - 1 :] = [
            pd.DataFrame({**place, "parameter": self.model.space.names, **moments})
        ]

    def report(self, tolerance: float) -> None:
        stage = f"generation {len(self.rows) + 1}, tolerance {tolerance:.4g}"
        self.run.report(stage, self.budget.used, 1)

    def reached(self, tolerance: float) -> bool:
        return tolerance <= (self.settings.tolerance or 0)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    @contextmanager
    def keeping_generations(self) -> Iterator[None]:
        """Attach what is finished to the error of a model that fails."""
        try:
            yield
        except ModelError as error:
            if self.latest:
                error.result = self.result("error", [f"The fit was cut short: {error}"])
            raise

    def result(self, reason: str, doubts: Sequence[str] = ()) -> Result:
        if self.latest is None:
            raise FitError(f"{STOPS[reason]} before a first population was complete")
        particles, tolerance, log_weights, ess = self.latest
        space, doubts = self.model.space, list(doubts)
        if self.settings.tolerance is not None and not self.reached(tolerance):
            asked = f"The tolerance is {tolerance:.6g}, not the {self.settings.tolerance:.6g}"
            doubts.append(f"{asked} asked for, because {STOPS[reason]}.")
        elif self.rows[-1]["acceptance_rate"] == 1 and len(self.rows) == 1 and reason in STOPS:
            doubts.append(f"These are draws from the prior, because {STOPS[reason]}.")
        generations = pd.DataFrame(self.rows)
        tables = {
            "generations": generations,
            "moments": pd.concat(self._moments, ignore_index=True),
        }
        if self.settings.regression:
            weights = self.latest.weights
            draws = pd.DataFrame(adjusted(space, particles, weights), columns=list(space.names))
            tables["adjusted"] = draws.assign(**{"draw weight": weights})
        more: dict[str, Any] = {} if ess is None else {"ess": ess}
        return population_result(
            Target.ABC_POSTERIOR,
            space.names,
            theta_of(space, particles.points),
            log_weights,
            doubts,
            warnings=self.warnings,
            diagnostics={
                "tolerance": float(tolerance),
                "stop_reason": reason,
                "generations": len(self.rows),
                "particles": particles.size,
                "acceptance_rate": float(self.rows[-1]["acceptance_rate"]),
            },
            traces={name: generations[name].to_numpy(float) for name in generations.columns[1:]},
            tables=tables,
            **more,
        )

    def _task_sizes(self, wanted: float) -> list[int]:
        total = self.budget.allowance(min(wanted, TASKS_IN_A_ROUND * self.batch))
        # Few large batches suit a compiled model; a slow one must be shared out however few.
        count = min(
            TASKS_IN_A_ROUND, -(-total // (4 if is_opaque(self.model) else min(self.batch, 250)))
        )
        return [(total + task) // count for task in range(count)]

    def _pilot(self) -> Floats:
        """Prior simulations. No seed changes them, so that tolerances compare across fits."""
        wanted = min(PILOT_RUNS, max(200, 2 * VALUES_IN_A_BATCH // self.model.data.values.size))
        wanted = min(wanted, round(PILOT_SHARE * self.budget.simulations))
        batches: list[Floats] = []
        began = None
        while runs := range(self.budget.spent, wanted)[: self.budget.allowance(wanted)]:
            pieces = [runs[first : first + 250] for first in range(0, len(runs), 250)]
            batches += self.run.map(_pilot_batch, pieces)
            self.budget.spend(len(runs))
            # Timed from the end of the first round, which may have had to compile the model.
            began = began or self.budget.used
            if self.budget.used > began + PILOT_SHARE:
                break
        return np.concatenate(batches)


def _default_limit(model: Model, settings: AbcSettings, most: int) -> int:
    """A tolerance is worth waiting for. Otherwise the size of the data is our guide to cost."""
    most = most or (100_000 if is_opaque(model) else 2_000_000)
    if settings.tolerance is not None:
        return 10 * most
    return min(most, max(50_000, 30_000_000 // model.data.values.size))


class _Trials(NamedTuple):
    judge: Judge
    source: Source
    size: int
    tolerance: float
    stream: Stream


def _try(model: Model, task: _Trials) -> Particles:
    rng = task.stream.rng()
    return task.judge.passing(model, task.source(rng, task.size), task.tolerance, rng)[1]


def _pilot_batch(model: Model, runs: range) -> Floats:
    stream = Stream(0).child("pilot", runs.start)
    return model.simulate(model.space.sample(stream.rng(), len(runs)), stream.key())
