"""Points in parameter space, with how near their simulations came."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiarena.methods import chains
from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.space import Space


class Particles(NamedTuple):
    points: Floats
    """`theta`, except that an integer is any value that rounds to it, so all moves are smooth."""
    distances: Floats
    features: Floats
    """Each simulation's gaps from the data, with no columns unless regression needs them."""

    @property
    def size(self) -> int:
        return len(self.distances)

    def take(self, chosen: Ints | Bools | slice) -> Particles:
        return Particles(*(array[chosen] for array in self))


def joined(groups: Sequence[Particles]) -> Particles:
    filled = [group for group in groups if group.size] or groups[:1]
    return chains.joined(filled)


def theta_of(space: Space, points: Floats) -> Floats:
    if not space.discrete.any():
        return points
    return np.where(space.discrete, np.clip(np.rint(points), space.low, space.high), points)


def prior_points(space: Space, rng: np.random.Generator, count: int) -> Floats:
    points = space.sample(rng, count)
    points[:, space.discrete] += rng.random((count, space.discrete.sum())) - 0.5
    return points
