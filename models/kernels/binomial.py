"""Exact binomial and Poisson draws, whose arguments differ from lane to lane.

Small means are drawn by inversion and large ones by rejection.
A negative or NaN argument, or a chance above 1, gives NaN.
"""

from __future__ import annotations

import math

import numpy as np

from epiarena.models.kernels.bits import Key, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.elementary import expm1, log1p, moderate_exp
from epiarena.models.kernels.packs import (
    Pack,
    anywhere,
    floor,
    select,
    spread,
)
from epiarena.models.kernels.rejection import draw_by_rejection
from epiarena.models.kernels.shortcut import guess_leavers

_EVEN_HAZARD = math.log(2)
_INVERSION_LIMIT = 56.0  # Above this mean, rejection is quicker than summing from zero.
_REJECTION_LIMIT = 29.0  # Once one lane needs rejection, all whose mean is surely 20 join it.
_MOST_TERMS = 144  # Less than 1e-21 of the mass lies beyond, at any mean up to the limit.
_RECIPROCALS = 1 / np.arange(1, _MOST_TERMS + 1)
_POISSON_TRIALS = 2.0**200  # So many make a Poisson, to far more digits than a float holds.


@inlined_routine
def leavers_pack(key: Key, count: Pack, hazard: Pack) -> Pack:
    """With chance 1 - exp(-hazard), which spares the logarithm that `binomial_pack` takes."""
    drawn, is_sure = guess_leavers(key, count, hazard)
    return drawn if is_sure else exact_leavers(key, count, hazard)


@routine
def exact_leavers(key: Key, count: Pack, hazard: Pack) -> Pack:
    hazard = select(count > 0.0, hazard, 0.0)  # Where nobody is, the rate may be 0 / 0.
    odds = expm1(hazard)
    is_likely = hazard > _EVEN_HAZARD
    if anywhere(is_likely):
        odds = select(is_likely, 1.0 / odds, odds)
        hazard = select(is_likely, log1p(odds), hazard)
    drawn = _draw_rarer(key, count, hazard, odds)
    return select(is_likely, count - drawn, drawn)


@inlined_routine
def poisson_pack(key: Key, mean: Pack) -> Pack:
    chance = mean * (1 / _POISSON_TRIALS)
    return _draw_rarer(key, spread(_POISSON_TRIALS), chance, chance)


@inlined_routine
def binomial_pack(key: Key, count: Pack, chance: Pack) -> Pack:
    is_likely = chance > 0.5
    rarer = select(is_likely, 1.0 - chance, chance)
    odds = rarer / (1.0 - rarer)
    drawn = _draw_rarer(key, count, log1p(odds), odds)
    return select(is_likely, count - drawn, drawn)


@routine
def _draw_rarer(key: Key, count: Pack, hazard: Pack, odds: Pack) -> Pack:
    """For a chance p of at most a half, given as -log(1 - p) and as p / (1 - p)."""
    exposure = count * hazard
    is_valid = (count >= 0.0) & (hazard >= 0.0) & (exposure < np.inf)
    limit = _REJECTION_LIMIT if anywhere(exposure > _INVERSION_LIMIT) else _INVERSION_LIMIT
    is_small = is_valid & (exposure <= limit)
    drawn = spread(0.0)
    if anywhere(is_small & (exposure > 0.0)):
        drawn = _invert(key, count, select(is_small, exposure, 0.0), odds)
    is_large = is_valid & ~is_small
    if anywhere(is_large):
        drawn = select(is_large, draw_by_rejection(key, count, odds, is_large), drawn)
    return select(is_valid, drawn, np.nan)


@inlined_routine
def _invert(key: Key, count: Pack, exposure: Pack, odds: Pack) -> Pack:
    """Draw from P(0) = exp(-exposure), P(k) = P(k - 1) (growth / k - odds).

    Every lane takes the same steps, so there is one unpredictable branch a pack.
    """
    term, growth = moderate_exp(-exposure), (count + 1.0) * odds
    left = uniform_pack(key, 0) - term
    drawn = spread(0.0)
    for first in range(0, _MOST_TERMS, 4):
        for step in range(4):
            drawn = select(left > 0.0, drawn + 1.0, drawn)
            term *= growth * _RECIPROCALS[np.uint64(first + step)] - odds
            left -= term
        if not anywhere(left > 0.0):
            break
    else:  # Rounding can leave the terms 1e-14 short of 1. That sliver goes to the mode.
        drawn = select(left > 0.0, floor(growth / (1.0 + odds)), drawn)
    return select(drawn > count, count, drawn)
