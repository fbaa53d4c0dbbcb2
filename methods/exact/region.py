"""Finding where a posterior lies, given a log-likelihood that is cheap in batches."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from epiarena.methods.proposals import accepts, fit_proposal
from epiarena.methods.weights import weighted_ess
from epiarena.models.arrays import Floats
from epiarena.models.space import Space

LogLikelihood = Callable[[Floats], Floats]
"""From points on the natural scale, (count, parameters), to (count,)."""

_POINTS = 600
_MOVES = 4
_MOST_STAGES = 200


class Region(NamedTuple):
    points: Floats
    """Rough draws from the posterior, on the free scale."""
    visited: Floats
    """Points from every stage on the way there."""
    log_densities: Floats
    """The log posterior density at each of `visited`."""


def find_region(
    space: Space, log_likelihood: LogLikelihood, known: Floats, rng: np.random.Generator
) -> Region:
    """Temper a population from the prior to the posterior, which keeps separate modes.

    `known` holds points at which the data are possible.
    """
    free = space.to_free(np.vstack([known, space.sample(rng, _POINTS)]))
    scores, power = log_likelihood(space.from_free(free)), 0.0
    visited, log_densities = [], []
    for stage in range(_MOST_STAGES):
        visited.append(free)
        log_densities.append(scores + space.free_log_prior(free))
        if power == 1:
            break
        rise = 1 - power
        wanted = np.isfinite(scores).sum() / 3
        while stage < _MOST_STAGES - 2 and weighted_ess(rise * scores) < wanted:
            rise /= 1.5
        power = 1.0 if rise == 1 - power else power + rise
        chosen = rng.choice(len(free), _POINTS, p=softmax(rise * scores))
        free, scores = free[chosen], scores[chosen]
        for _ in range(_MOVES):
            # Steps of many lengths suit narrow modes and curved ridges as well as one round mode.
            lengths = 2 * 0.03 ** (rng.random((_POINTS, 1)) ** 2)
            moved = free + lengths * fit_proposal(free).steps(rng, _POINTS)
            rescored = log_likelihood(space.from_free(moved))
            proposed = power * rescored + space.free_log_prior(moved)
            current = power * scores + space.free_log_prior(free)
            taken = accepts(proposed, current, rng.random(_POINTS))
            free, scores = np.where(taken[:, None], moved, free), np.where(taken, rescored, scores)
    return Region(free, np.vstack(visited), np.concatenate(log_densities))


def climb(space: Space, objective: LogLikelihood, start: Floats, root: Floats) -> Floats:
    """A local maximum near `start`, by a pattern search on the free scale along `root`."""
    pattern = np.array(sorted(product(range(-2, 3), repeat=len(space)), key=np.linalg.norm))
    free, length = space.to_free(start), 0.5
    for _ in range(60):
        trials = free + length * pattern @ root.T
        best = int(np.argmax(objective(space.from_free(trials))))
        free = trials[best]
        length /= 1 if np.abs(pattern[best]).max() == 2 else 3
        if length < 1e-4:
            break
    return space.from_free(free)
