"""Gaussian steps from a weighted population, drawn again until they land inside the prior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import logsumexp, softmax

from epiarena.methods.abc.coordinates import Coordinates
from epiarena.methods.proposals import Proposal
from epiarena.methods.run import fresh_key
from epiarena.methods.weights import evenly_by_weight
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.kernels.bits import Key, subkey
from epiarena.models.kernels.compiling import kernel
from epiarena.models.kernels.continuous import normal_pack
from epiarena.models.kernels.packs import WIDTH, anywhere, load, select, spread, store
from epiarena.models.kernels.pointers import pointer_to

MOST_TRIES = 20_000_000
FEWEST_CHOICES = 8192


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
        choices = WIDTH * math.ceil(max(count, FEWEST_CHOICES) / WIDTH)
        chosen = rng.permutation(evenly_by_weight(softmax(self.log_weights), choices, rng.random()))
        parents, scale = np.ascontiguousarray(self.parents[chosen].T), self.coordinates
        arguments = (parents, self.step.root, scale.low, scale.high, self.same_parent)
        if not _fill(flat, np.uint64(fresh_key(rng)), *arguments):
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
            logsumexp(
                self.log_weights - scipy.spatial.distance.cdist(block, parents, "sqeuclidean") / 2,
                axis=1,
            )
            for block in blocks
        ]
        log_slope = self.coordinates.from_flat(flat)[1].sum(axis=1)
        log_prior = self.coordinates.log_prior(points) + log_slope
        return np.asarray(log_prior - np.concatenate(log_proposal))


@kernel
def _fill(
    out: Floats,
    key: Key,
    parents: Floats,
    root: Floats,
    low: Floats,
    high: Floats,
    same_parent: bool,
) -> bool:
    """Among 20 bounded parameters one try in thousands fits, so tries are made a pack at a time.

    `parents` has a column for each try, and is gone through again and again.
    """
    size, choices = parents.shape
    noise, tried, fits = np.empty((size, WIDTH)), np.empty((size, WIDTH)), np.empty(WIDTH)
    run, packs, last_success = 0, 0, 0
    while run < len(out) and (packs - last_success) * WIDTH < MOST_TRIES:
        first, own_key, inside = packs * WIDTH % choices, subkey(key, packs), spread(1.0)
        packs += 1
        for column in range(size):
            store(
                pointer_to(noise), column * WIDTH, noise.size, normal_pack(subkey(own_key, column))
            )
            value = load(pointer_to(parents), column * choices + first, parents.size)
            if same_parent:
                value = spread(parents[column, run])
            for earlier in range(column + 1):
                value += root[column, earlier] * load(
                    pointer_to(noise), earlier * WIDTH, noise.size
                )
            store(pointer_to(tried), column * WIDTH, tried.size, value)
            inside = select((value > low[column]) & (value < high[column]), inside, 0.0)
            if not anywhere(inside > 0.0):
                break
        else:
            store(pointer_to(fits), 0, WIDTH, inside)
            for lane in np.flatnonzero(fits)[: 1 if same_parent else len(out) - run]:
                for column in range(size):
                    out[run, column] = tried[column, lane]
                run, last_success = run + 1, packs
    return run == len(out)
