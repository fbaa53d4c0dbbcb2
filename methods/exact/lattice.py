"""Quadrature on a lattice that grows to cover the posterior and is refined until it settles.

On the free scale a density falls smoothly to zero even where it presses on a prior's bound, and
for such a function equal weights converge faster than any power of the spacing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from epiarena.methods.exact.region import LogLikelihood
from epiarena.methods.proposals import fit_proposal
from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import FitError
from epiarena.models.space import Space

DEPTH = 18.0
"""The lattice covers densities within this many nats of the highest."""
TOLERANCE = 2e-3

_FIRST_SPACING = {1: 1 / 16, 2: 1 / 3, 3: 0.4}
_MOST_NODES = 1_500_000
_BITS = 20
_SAMPLES_TRIED = 12


class Lattice:
    """Nodes along the axes of a cloud of points, `spacing` of its sds apart.

    Its coordinates are the free ones, except that an integer parameter stands as itself.
    """

    def __init__(self, space: Space, cloud: Floats, spacing: float) -> None:
        self.space, whole = space, space.discrete
        self.origin = np.where(whole, np.rint(cloud.mean(axis=0)), cloud.mean(axis=0))
        self.basis = np.diag(np.maximum(np.floor(spacing * cloud.std(axis=0)), 1))
        if not whole.all():
            self.basis[np.ix_(~whole, ~whole)] = spacing * fit_proposal(cloud[:, ~whole]).root

    def nearest(self, coordinates: Floats) -> Ints:
        steps = np.linalg.solve(self.basis, (coordinates - self.origin).T).T
        return np.asarray(np.rint(steps), np.int64)

    def coordinates(self, nodes: Ints | Floats) -> Floats:
        return np.asarray(self.origin + nodes @ self.basis.T)

    def theta(self, nodes: Ints | Floats) -> Floats:
        space, coordinates = self.space, self.coordinates(nodes)
        whole = np.clip(np.rint(coordinates), space.low, space.high)
        return np.where(space.discrete, whole, space.from_free(coordinates))

    def log_prior_masses(self, nodes: Ints) -> Floats:
        space, coordinates = self.space, self.coordinates(nodes)
        terms = space.free_log_priors(coordinates)
        if space.discrete.any():
            terms = np.where(space.discrete, space.log_priors(coordinates), terms)
        return np.asarray(terms.sum(axis=1) + np.log(np.diag(self.basis)).sum())


@dataclass(frozen=True, eq=False)
class Quadrature:
    lattice: Lattice
    nodes: Ints
    log_likelihoods: Floats
    log_masses: Floats

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_masses))

    def moments(self) -> tuple[Floats, Floats]:
        """Each parameter's mean and sd."""
        theta, weights = self.lattice.theta(self.nodes), softmax(self.log_masses)
        mean = weights @ theta
        return mean, np.sqrt(weights @ (theta - mean) ** 2)

    def distance(self, other: Quadrature) -> float:
        """The greatest difference in a mean or an sd, in sds, or in the log evidence."""
        apart = _moments_apart(self.moments(), other.moments())
        return max(apart, abs(self.log_evidence - other.log_evidence))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws in random order whose moments are closer to ours than independent ones would be.

        They are spread evenly through the nodes' cumulative mass, and uniformly over each cell.
        """
        cumulative, moments = np.cumsum(softmax(self.log_masses)), self.moments()

        def sample() -> Floats:
            levels = (np.arange(count) + rng.random(count)) / count * cumulative[-1]
            nodes = self.nodes[np.searchsorted(cumulative, levels)]
            return self.lattice.theta(nodes + rng.uniform(-0.5, 0.5, nodes.shape))

        def error(theta: Floats) -> float:
            return _moments_apart(moments, (theta.mean(axis=0), theta.std(axis=0)))

        return rng.permutation(min((sample() for _ in range(_SAMPLES_TRIED)), key=error))


def integrate(
    space: Space, log_likelihood: LogLikelihood, free: Floats
) -> tuple[Quadrature, float]:
    """The quadrature around the rough draws `free`, and how much its last refinement changed."""
    cloud = np.where(space.discrete, space.from_free(free), free)
    spacing, seeds = _FIRST_SPACING[len(space)], cloud
    latest, change = None, math.inf
    for _ in range(12):
        finer = _cover(Lattice(space, cloud, spacing), log_likelihood, seeds)
        if finer is None:
            break
        if np.isfinite(finer.log_evidence):
            latest, change = finer, finer.distance(latest) if latest else math.inf
            if change < TOLERANCE or len(finer.nodes) * 2 ** len(space) > _MOST_NODES:
                break
            seeds = np.vstack([cloud, finer.lattice.coordinates(finer.nodes)])
        spacing /= 2
    if latest is None:
        raise FitError("the posterior is too thin or too scattered for a lattice to cover it")
    return latest, change


def _cover(lattice: Lattice, log_likelihood: LogLikelihood, seeds: Floats) -> Quadrature | None:
    """Spread from the seeds through every node within `DEPTH` of the best; None if too many."""
    size = len(lattice.space)
    strides, middle = 1 << (_BITS * np.arange(size)), 1 << (_BITS - 1)
    fresh = np.unique((np.clip(lattice.nearest(seeds), 1 - middle, middle - 1) + middle) @ strides)
    seen, peak = np.empty(0, np.int64), -math.inf
    parts: list[tuple[Ints, Floats, Floats]] = []
    while len(fresh):
        seen = np.insert(seen, np.searchsorted(seen, fresh), fresh)
        if len(seen) > _MOST_NODES or len(parts) > 5_000:
            return None
        nodes = fresh[:, None] // strides % (1 << _BITS) - middle
        priors = lattice.log_prior_masses(nodes)
        scores = np.full(len(nodes), -np.inf)
        if (inside := np.isfinite(priors)).any():
            scores[inside] = log_likelihood(lattice.theta(nodes[inside]))
        peak = max(peak, float(np.max(masses := scores + priors)))
        high = masses > peak - DEPTH
        parts.append((nodes[high], scores[high], masses[high]))
        around = np.unique(fresh[high, None] + np.concatenate([strides, -strides]))
        fresh = around[seen[np.minimum(np.searchsorted(seen, around), len(seen) - 1)] != around]
    nodes, scores, masses = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.lexsort(nodes.T[::-1])
    return Quadrature(lattice, nodes[order], scores[order], masses[order])


def _moments_apart(ours: tuple[Floats, Floats], theirs: tuple[Floats, Floats]) -> float:
    mean, sd = ours
    unit = np.maximum(sd, 1e-9 * np.abs(mean) + 1e-300)
    return float(np.max(np.abs(np.subtract(ours, theirs)) / unit))
