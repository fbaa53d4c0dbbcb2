"""Exact Poisson draws: inversion for small means, transformed rejection for large ones.

A mean that is negative, infinite or NaN gives NaN.
"""

from __future__ import annotations

import numpy as np

from epiarena.models.kernels.bits import Key, subkey, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.counting import INVERSION_LIMIT, MOST_ATTEMPTS, factorial_error, invert
from epiarena.models.kernels.elementary import HALF_LOG_TWO_PI, log, log1p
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


@routine
def poisson_row(key: Key, means: Pointer, out: Pointer, lanes: int, scratch: Pointer) -> None:
    for lane in range(0, lanes, WIDTH):
        store(out, lane, lanes, poisson_pack(subkey(key, lane), load(means, lane, lanes)))


@routine
def poisson_pack(key: Key, mean: Pack) -> Pack:
    is_small = (mean >= 0.0) & (mean <= INVERSION_LIMIT)
    small = select(is_small, mean, 0.0)
    drawn = select(is_small, invert(key, -small, small, spread(0.0)), np.nan)
    is_large = (mean > INVERSION_LIMIT) & (mean < np.inf)
    if anywhere(is_large):
        drawn = select(is_large, _reject(key, mean, is_large), drawn)
    return drawn


@inlined_routine
def _reject(key: Key, mean: Pack, pending: Pack) -> Pack:
    """PTRS (Hörmann 1993), which needs a mean of 10 or more. `a`, `b`, `u` and `v` are his."""
    b = 0.931 + 2.53 * sqrt(mean)
    a = -0.059 + 0.02483 * b
    height = 1.1239 + 1.1328 / (b - 3.4)

    drawn = spread(np.nan)
    for attempt in range(1, MOST_ATTEMPTS):
        u, v = uniform_pack(key, 2 * attempt) - 0.5, uniform_pack(key, 2 * attempt + 1)
        steepness = 1.0 / (0.5 - absolute(u))
        k = floor((2.0 * a * steepness + b) * u + mean + 0.43)
        # The log probability by Stirling's formula, whose √(k + 1) has joined the other side.
        gap = (mean - k) - 1.0
        log_mass = k * log1p(gap / (k + 1.0)) - gap - HALF_LOG_TWO_PI - factorial_error(k)
        is_under = log(v * height * sqrt(k + 1.0) / (a * steepness * steepness + b)) <= log_mass
        accepted = pending & is_under & (k >= 0.0)
        drawn = select(accepted, k, drawn)
        pending &= ~accepted
        if not anywhere(pending):
            break
    return drawn
