"""Exact binomial draws whose chance differs from lane to lane.

Small means are drawn by inversion and large ones by transformed rejection (BTRS: Hörmann 1993).
A negative or NaN argument, or a chance above 1, gives NaN.
"""

from __future__ import annotations

import math

import numpy as np

from epiarena.models.kernels.bits import Key, subkey, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.counting import INVERSION_LIMIT, MOST_ATTEMPTS, factorial_error, invert
from epiarena.models.kernels.elementary import expm1, log, log1p
from epiarena.models.kernels.packs import (
    WIDTH,
    Pack,
    absolute,
    anywhere,
    floor,
    load,
    select,
    spread,
    sqrt,
    store,
)
from epiarena.models.kernels.pointers import Pointer

SCRATCH_SIZE = 128

_EVEN_HAZARD = math.log(2)


@routine
def binomial_row(
    key: Key, counts: Pointer, chances: Pointer, out: Pointer, lanes: int, scratch: Pointer
) -> None:
    for lane in range(0, lanes, WIDTH):
        count, chance = load(counts, lane, lanes), load(chances, lane, lanes)
        store(out, lane, lanes, binomial_pack(subkey(key, lane), count, chance))


@routine
def leavers_row(
    key: Key,
    counts: Pointer,
    rates: Pointer,
    duration: float,
    out: Pointer,
    lanes: int,
    scratch: Pointer,
) -> None:
    """How many leave within `duration`, each with chance 1 - exp(-rate * duration)."""
    for lane in range(0, lanes, WIDTH):
        count, hazard = load(counts, lane, lanes), load(rates, lane, lanes) * duration
        odds = expm1(hazard)
        is_likely = hazard > _EVEN_HAZARD
        if anywhere(is_likely):
            odds = select(is_likely, 1.0 / odds, odds)
            hazard = select(is_likely, log1p(odds), hazard)
        drawn = _draw_rarer(subkey(key, lane), count, hazard, odds)
        store(out, lane, lanes, select(is_likely, count - drawn, drawn))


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
    is_small = is_valid & (exposure <= INVERSION_LIMIT)
    drawn = spread(0.0)
    if anywhere(is_small & (exposure > 0.0)):
        drawn = invert(key, select(is_small, -exposure, 0.0), (count + 1.0) * odds, odds)
        drawn = select(drawn > count, count, drawn)
    is_large = is_valid & ~is_small
    if anywhere(is_large):
        drawn = select(is_large, _reject(key, count, odds, is_large), drawn)
    return select(is_valid, drawn, np.nan)


@inlined_routine
def _reject(key: Key, count: Pack, odds: Pack, pending: Pack) -> Pack:
    """BTRS, which needs a mean of 10 or more. `a`, `b`, `u` and `v` are the paper's."""
    miss = 1.0 / (1.0 + odds)
    chance = odds * miss
    sd = sqrt(count * chance * miss)
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    height = (2.83 + 5.1 / b) * sd
    mode = floor((count + 1.0) * chance)
    above_mode = count - mode + 1.0
    at_mode = (mode + 0.5) * log((mode + 1.0) / (odds * above_mode))
    at_mode += factorial_error(mode) + factorial_error(count - mode)

    drawn = spread(np.nan)
    for attempt in range(1, MOST_ATTEMPTS):
        u, v = uniform_pack(key, 2 * attempt) - 0.5, uniform_pack(key, 2 * attempt + 1)
        steepness = 1.0 / (0.5 - absolute(u))
        k = floor((2.0 * a * steepness + b) * u + (count * chance + 0.5))
        above = count - k + 1.0
        log_ratio = at_mode + (count + 1.0) * log1p((k - mode) / above)
        log_ratio += (k + 0.5) * log(odds * above / (k + 1.0))
        log_ratio -= factorial_error(k) + factorial_error(count - k)
        is_under = log(v * height / (a * steepness * steepness + b)) <= log_ratio
        accepted = pending & is_under & (k >= 0.0) & (k <= count)
        drawn = select(accepted, k, drawn)
        pending &= ~accepted
        if not anywhere(pending):
            break
    return drawn
