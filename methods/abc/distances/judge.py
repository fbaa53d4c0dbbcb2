"""Simulating a batch of points, and keeping those that come near enough to the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epiarena.methods.abc.distances.distance import Distance
from epiarena.methods.abc.particles import Particles, theta_of
from epiarena.methods.run import fresh_key
from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import ModelError
from epiarena.models.interface import Capability, Model

MOST_CHECKS = 16
RUNS_WORTH_CHECKING = 600
VALUES_WORTH_CHECKING = 500_000
"""A batch below both of these sizes loses more by going row by row than it can save."""


@dataclass(frozen=True)
class Judge:
    """Decides which simulations pass a tolerance.

    The Gaussian kernel passes a distance d with chance exp(-d² / 2 tolerance²). That is the
    uniform kernel applied to d / r for a Rayleigh draw r, so every sampler gains it alike.
    """

    distance: Distance
    gaussian: bool = False
    early_stopping: bool = True
    keeps_features: bool = False

    def passing(
        self, model: Model, points: Floats, tolerance: float, rng: np.random.Generator
    ) -> tuple[Ints, Particles]:
        """Simulate each point once. Gives the positions of those that pass, and their particles."""
        theta = theta_of(model.space, points)
        slack = rng.rayleigh(size=len(theta)) if self.gaussian else np.ones(len(theta))
        if np.isfinite(tolerance) and self._can_stop_early(model, len(theta)):
            finished, simulated = self._simulate_hopeful(model, theta, tolerance * slack, rng)
        else:
            finished = np.arange(len(theta))
            simulated = model.simulate(theta, fresh_key(rng)) if len(theta) else np.empty(0)
        distances = self.measured(model, theta[finished], simulated) / slack[finished]
        near = np.flatnonzero((distances <= tolerance) & np.isfinite(distances))
        features = np.empty((len(near), 0))
        if self.keeps_features and len(near):
            features = self.distance.features(simulated[near])
        return finished[near], Particles(points[finished[near]], distances[near], features)

    def measured(self, model: Model, theta: Floats, simulated: Floats) -> Floats:
        """The distances, with a fault traced to the parameters behind it."""
        if not len(theta):
            return np.empty(0)
        try:
            distances = self.distance(simulated)
        except Exception as error:
            if len(theta) == 1:
                at = model.space.describe(theta[0])
                raise ModelError(f"the distance raised {error!r}, at {at}") from error
            for run in range(len(theta)):
                self.measured(model, theta[run : run + 1], simulated[run : run + 1])
            raise ModelError(f"the distance raised {error!r}") from error
        for run in np.flatnonzero(~(distances >= 0))[:1]:
            at = model.space.describe(theta[run])
            raise ModelError(f"the distance is {distances[run]}, at {at}")
        return distances

    def _can_stop_early(self, model: Model, runs: int) -> bool:
        large = runs >= min(RUNS_WORTH_CHECKING, VALUES_WORTH_CHECKING / model.data.values.size)
        worthwhile = large and len(model.data.times) > 1
        possible = self.distance.growing_parts and not model.lacks(Capability.ADVANCE)
        return bool(self.early_stopping and worthwhile and possible)

    def _simulate_hopeful(
        self, model: Model, theta: Floats, limits: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """Advance a few rows at a time, dropping each run whose distance has passed its limit."""
        process, parts = model.process(), self.distance.growing_parts
        row_count, column_count = model.data.values.shape
        stride = -(-row_count // MOST_CHECKS)
        alive, parents = np.arange(len(theta)), None
        norms = [np.zeros((len(theta), len(part.weights))) for part in parts]
        blocks = []
        states = process.start(theta, len(theta), fresh_key(rng))
        for first in range(0, row_count, stride):
            rows = slice(first, min(first + stride, row_count))
            block = np.empty((rows.stop - first, column_count, len(alive)))
            for row in range(first, rows.stop):
                states, block[row - first] = process.measure(
                    states, parents, theta, row, fresh_key(rng)
                )
                parents = None
            block = block.transpose(2, 0, 1)
            blocks.append((alive, block))
            norms = [p.extend(n, p.gaps(block, rows)) for p, n in zip(parts, norms, strict=True)]
            so_far = sum(norm @ part.weights for part, norm in zip(parts, norms, strict=True))
            # The margin covers rounding. A NaN stays, to be reported with its parameters.
            parents = np.flatnonzero(~(so_far > limits[alive] * (1 + 1e-9)))
            alive, theta, norms = alive[parents], theta[parents], [n[parents] for n in norms]
            if not len(alive):
                return alive, np.empty(0)
        return alive, np.hstack([block[np.searchsorted(runs, alive)] for runs, block in blocks])
