"""Choosing where to run the forward algorithm, until the surface predicts fresh points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from epiarena.methods.exact.budget import Budget, TooLargeError
from epiarena.methods.exact.forward import Pass, forward_of
from epiarena.methods.exact.likelihood import UNPROVEN
from epiarena.methods.exact.region import Region, find_region
from epiarena.methods.exact.surface import Surface
from epiarena.methods.run import Run
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.interface import Model

TOLERANCE = 0.01
"""On the error of the log-likelihood at fresh points, times the root of their relative density."""
LOSS_TOLERANCE = 1e-3

_MOST_POINTS = {1: 100, 2: 300, 3: 700}
_MOST_FIRST_POINTS = 256
_BUDGET_SHARE = 0.85


class Evaluation(NamedTuple):
    theta: Floats
    seconds: float
    floor: float | None
    """The log-likelihood below which the loss need not be small in proportion; None for a rough
    pass, while it is not yet known how high the likelihood goes."""


def evaluate(model: Model, task: Evaluation) -> Pass:
    """A point past the limit has an infinite bound."""
    forward = forward_of(model)
    try:
        if task.floor is None:
            return forward.once(task.theta, Budget(task.seconds))
        return forward.bounded(task.theta, LOSS_TOLERANCE, task.seconds, task.floor)
    except TooLargeError as error:
        return Pass(-math.inf, math.inf, reason=error.cause)


class Survey:
    """The points evaluated so far."""

    def __init__(self, run: Run, seconds: float) -> None:
        self.run, self.space, self.seconds = run, run.model.space, seconds
        self.theta = np.empty((0, len(self.space)))
        self.passes: list[Pass] = []
        self.error = math.inf
        self._careful = self._cut_short = False

    @property
    def scores(self) -> Floats:
        return np.array([found.loglik for found in self.passes])

    def complete(self, rng: np.random.Generator) -> tuple[Surface, Region]:
        """Each round tests the surface at the points where it is least sure, then adds them."""
        space, batch = self.space, 2 + 2 * len(self.space) ** 2 // 3 * 2
        self._begin(rng)
        cloud = self.theta
        while True:
            surface = Surface(space, self.theta, self.scores, cloud)
            region = find_region(space, surface, self.theta, rng)
            cloud, peak = space.from_free(region.points), self._peak()
            settled = self.error < TOLERANCE and region.log_densities.max() < peak + 1
            if self._careful and (settled or len(self.theta) >= _MOST_POINTS[len(space)]):
                return surface, region
            if self.run.spent_all(_BUDGET_SHARE):
                self._cut_short = True
                return surface, region
            theta, heights = surface.least_known(region, batch)
            misses = _apart(surface(theta), self._add(theta)) if len(theta) else heights
            self.error = float(np.max(misses * np.exp(heights / 2), initial=0))
            if not self._careful and (self._peak() < peak + 3 or len(self.theta) > 20 * batch):
                self._take_care()
            elif not len(theta):
                return surface, region

    def loss_bound(self) -> float:
        """The most that dropped states could add to a density, as a share of the highest."""
        lost = np.array([found.log_lost for found in self.passes]) + self._log_priors(self.theta)
        return math.exp(min(lost[lost < np.inf].max(initial=-np.inf) - self._peak(), 700))

    def doubts(self) -> list[str]:
        """Reasons not to take the surface for the likelihood."""
        doubts = []
        if self._cut_short:
            doubts.append(f"The budget ran out after {len(self.theta)} likelihoods.")
        elif not self.error < TOLERANCE:
            doubts.append(
                f"The log-likelihood is not smooth enough to interpolate: after {len(self.theta)} "
                f"evaluations, fresh points were still missed by {self.error:.2g}."
            )
        if (bound := self.loss_bound()) > 10 * LOSS_TOLERANCE:
            doubts.append(
                "States had to be dropped that could, at the very most, add "
                f"{bound:.2g} times the highest posterior density."
            )
        return doubts

    def notes(self) -> list[str]:
        notes = [] if all(found.proven for found in self.passes) else [UNPROVEN]
        if skipped := [i for i, found in enumerate(self.passes) if found.log_lost == math.inf]:
            notes.append(
                f"{len(skipped)} of the points tried were past the limit and were taken to be "
                f"improbable, such as {self.space.describe(self.theta[skipped[0]])}."
            )
        return notes

    def _begin(self, rng: np.random.Generator) -> None:
        """Spread points over the prior until the data are possible at one."""
        space = self.space
        spread = space.quantile(
            scipy.stats.qmc.Halton(len(space), rng=rng).random(_MOST_FIRST_POINTS)
        )
        theta = np.vstack([np.clip(space.starts(rng, 1), space.low, space.high), spread])
        theta = np.where(space.discrete, np.rint(theta), theta)
        theta = theta[np.sort(np.unique(theta, axis=0, return_index=True)[1])]
        count = 2 * math.comb(len(space) + 2, 2)
        for first in range(0, len(theta), count):
            if np.isfinite(self._add(theta[first : first + count])).any():
                return
            if first == 0:
                # A rough pass may have dropped the only states that explain the data.
                task = Evaluation(theta[0], self.seconds, -math.inf)
                self.passes[0] = self.run.map(evaluate, [task])[0]
                if self.passes[0].loglik > -math.inf:
                    return self._take_care()
        raise FitError(
            f"the data were impossible at all {len(theta)} points tried. "
            f"At {space.describe(theta[0])}: {self.passes[0].reason}."
        )

    def _add(self, theta: Floats) -> Floats:
        found = self._evaluate(theta)
        self.theta, self.passes = np.vstack([self.theta, theta]), self.passes + found
        self.run.report("likelihoods", len(self.theta))
        return np.array([each.loglik for each in found])

    def _take_care(self) -> None:
        """Hold the loss to its tolerance from now on, and repeat the rough passes that miss it."""
        self._careful = True
        pairs = zip(self.passes, self._floors(self.theta), strict=True)
        excesses = np.array([found.excess(LOSS_TOLERANCE, floor) for found, floor in pairs])
        loose = np.flatnonzero((excesses > 0) & (excesses < np.inf))
        for index, found in zip(loose, self._evaluate(self.theta[loose]), strict=True):
            if found.log_lost < math.inf:
                self.passes[index] = found

    def _evaluate(self, theta: Floats) -> list[Pass]:
        floors = list(self._floors(theta)) if self._careful else [None] * len(theta)
        pairs = zip(theta, floors, strict=True)
        return self.run.map(evaluate, [Evaluation(at, self.seconds, floor) for at, floor in pairs])

    def _floors(self, theta: Floats) -> Floats:
        return self._peak() - np.maximum(self._log_priors(theta), self._best_log_prior())

    def _best_log_prior(self) -> float:
        priors = self._log_priors(self.theta)
        return float(priors[np.argmax(self.scores + priors)])

    def _peak(self) -> float:
        return float(np.max(self.scores + self._log_priors(self.theta)))

    def _log_priors(self, theta: Floats) -> Floats:
        return self.space.free_log_prior(self.space.to_free(theta))


def _apart(predicted: Floats, found: Floats) -> Floats:
    """Errors of the log-likelihood, but no more than 1 where the prediction was too high."""
    with np.errstate(invalid="ignore"):
        return np.where(predicted == found, 0, np.abs(np.clip(found - predicted, -1, 1e6)))
