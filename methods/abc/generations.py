"""The populations that a sampler has finished: the latest whole, and the figures of each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from epiarena.methods.abc.particles import Particles, theta_of
from epiarena.methods.weights import effective_sizes
from epiarena.models.arrays import Floats
from epiarena.models.frames import pd
from epiarena.models.space import Space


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


class History:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._latest: Generation | None = None
        self._moments: list[pd.DataFrame] = []
        self.rows: list[dict[str, float]] = []

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def latest(self) -> Generation:
        assert self._latest, "no generation is finished"
        return self._latest

    def add(self, generation: Generation, **figures: float) -> None:
        """One at the last one's tolerance takes its place."""
        particles, tolerance, log_weights, ess = generation
        if self and self.latest.tolerance == tolerance:
            del self.rows[-1], self._moments[-1]
        theta, weights = theta_of(self._space, particles.points), generation.weights
        ess = effective_sizes(theta, log_weights) if ess is None else ess
        self._latest = generation._replace(ess=ess)

        place = {"generation": len(self) + 1, "tolerance": tolerance}
        quality = {"smallest_distance": particles.distances.min(), "ess": ess.min()}
        self.rows.append(place | quality | figures)
        mean = weights @ theta
        moments = {"mean": mean, "sd": np.sqrt(weights @ (theta - mean) ** 2)}
        self._moments.append(pd.DataFrame({**place, "parameter": self._space.names, **moments}))

    def tables(self) -> dict[str, pd.DataFrame]:
        moments = pd.concat(self._moments, ignore_index=True)
        return {"generations": pd.DataFrame(self.rows), "moments": moments}
