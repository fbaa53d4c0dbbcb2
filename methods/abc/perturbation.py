"""Gaussian steps from a weighted population, drawn again until they land inside the prior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from epiarena.methods.abc.coordinates import Coordinates
from epiarena.methods.proposals import Proposal
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.kernels.compiling import kernel

MOST_TRIES = 20_000_000


@dataclass(frozen=True, eq=False)
class Perturbation:
    coordinates: Coordinates
    parents: Floats
    """On the flat scale."""
    log_weights: Floats
    step: Proposal
    same_parent: bool

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        flat = np.empty((count, self.parents.shape[1]))
        totals, scale = np.cumsum(softmax(self.log_weights)), self.coordinates
        arguments = (self.parents, totals, self.step.root, scale.low, scale.high, self.same_parent)
        if not _fill(flat, rng, *arguments):
            raise FitError(
                f"none of {MOST_TRIES:,} proposals fell inside the prior's bounds; abc-smc suits "
                "a model with this many bounded parameters"
            )
        return np.asarray(np.clip(scale.from_flat(flat)[0], scale.space.low, scale.space.high))

    def log_importance(self, points: Floats) -> Floats:
        """The log of the prior's density over the proposal's, up to a constant."""
        flat, parents = self.coordinates.to_flat(points), self.step.whiten(self.parents)
        blocks = np.array_split(self.step.whiten(flat), 1 + len(flat) * len(parents) // 1_000_000)
        log_proposal = [
            logsumexp(self.log_weights - cdist(block, parents, "sqeuclidean") / 2, axis=1)
            for block in blocks
        ]
        log_slope = self.coordinates.from_flat(flat)[1].sum(axis=1)
        log_prior = self.coordinates.log_prior(points) + log_slope
        return np.asarray(log_prior - np.concatenate(log_proposal))


@kernel
def _fill(
    out: Floats,
    rng: np.random.Generator,
    parents: Floats,
    totals: Floats,
    root: Floats,
    low: Floats,
    high: Floats,
    same_parent: bool,
) -> bool:
    """Among 20 bounded parameters one try in thousands fits, so each ends at its first miss."""
    size, parent = out.shape[1], 0
    noise = np.empty(size)
    for run in range(len(out)):
        column, tries = 0, 0
        while column < size:
            if column == 0:
                tries += 1
                if tries > MOST_TRIES:
                    return False
                if tries == 1 or not same_parent:
                    parent = _choose(totals, rng.random())
            noise[column] = rng.standard_normal()
            value = parents[parent, column]
            for earlier in range(column + 1):
                value += root[column, earlier] * noise[earlier]
            out[run, column] = value
            column = column + 1 if low[column] < value < high[column] else 0
    return True


@kernel
def _choose(totals: Floats, uniform: float) -> int:
    """The first index whose running total passes `uniform`, by bisection without branches."""
    first, span = 0, len(totals)
    while span > 1:
        half = span // 2
        first += half * int(totals[first + half - 1] <= uniform)
        span -= half
    return first
