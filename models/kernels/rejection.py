"""Binomial draws of large mean, by transformed rejection (BTRS: Hörmann 1993).

A pack is only as quick as its slowest lane, so the paper's squeeze, which settles two attempts in
three, would seldom spare it the full test. Ours settles nearly all.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from epiarena.models.kernels.bits import Key, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.elementary import HALF_LOG_TWO_PI, log, log1p, stirling_error
from epiarena.models.kernels.packs import (
    Pack,
    absolute,
    anywhere,
    floor,
    polynomial,
    select,
    spread,
    sqrt,
)

MOST_ATTEMPTS = 200
"""Each attempt of a rejection sampler succeeds more often than not, so this is never reached."""

_DEVIANCE_SERIES = tuple((-1) ** power / (power * (power - 1)) for power in range(2, 8))
_REACH = 0.7
_ERROR_AT_0, _ERROR_AT_1, _ERROR_AT_2 = (
    math.lgamma(x) - (x - 0.5) * math.log(x) + x - HALF_LOG_TWO_PI for x in (1, 2, 3)
)


@inlined_routine
def draw_by_rejection(key: Key, count: Pack, odds: Pack, pending: Pack) -> Pack:
    """For odds of at most 1 and a mean of 20 or more. `a`, `b`, `u` and `v` are the paper's."""
    miss = 1.0 / (1.0 + odds)
    chance = odds * miss
    sd = sqrt(count * chance * miss)
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    height = (2.83 + 5.1 / b) * sd
    centre = (count + 1.0) * chance

    drawn = spread(np.nan)
    for attempt in range(1, MOST_ATTEMPTS):
        u, v = uniform_pack(key, 2 * attempt) - 0.5, uniform_pack(key, 2 * attempt + 1)
        steepness = 1.0 / (0.5 - absolute(u))
        k = floor((2.0 * a * steepness + b) * u + (count * chance + 0.5))
        level = log(v * height / (a * steepness * steepness + b))
        lower, upper = log_ratio_bounds(k, centre, odds)
        possible = pending & (k >= 0.0) & (k <= count) & (level <= upper)
        if anywhere(possible & (level > lower)):
            possible &= (level <= lower) | (level <= log_ratio(k, count, floor(centre), odds))
        drawn = select(possible, k, drawn)
        pending &= ~possible
        if not anywhere(pending):
            break
    return drawn


@inlined_routine
def log_ratio_bounds(k: Pack, centre: Pack, odds: Pack) -> tuple[Any, Any]:
    """Bounds on `log_ratio`, where `centre` is (n + 1) p.

    By Stirling's formula about k + 1/2, the ratio is -centre (g(t) + g(-t odds) / odds) to within
    (1 + odds) / (4 centre), where t = (k + 1/2) / centre - 1 and g(t) = (1 + t) log(1 + t) - t.
    Each g is its series, whose remainder is under 0.06 t**8 within the reach. Beyond that the
    ratio only falls.
    """
    inverse = 1.0 / centre
    offset = (k + 0.5 - centre) * inverse
    t = select(offset > _REACH, _REACH, select(offset < -_REACH, -_REACH, offset))
    square = t * t
    series = polynomial(t, _DEVIANCE_SERIES) + odds * polynomial(-t * odds, _DEVIANCE_SERIES)
    estimate = -centre * square * series
    slack = (1.0 + odds) * (0.25 * inverse + 0.06 * centre * (square * square) * (square * square))
    return select(t == offset, estimate - slack, -np.inf), estimate + slack


@inlined_routine
def log_ratio(k: Pack, count: Pack, mode: Pack, odds: Pack) -> Pack:
    """The log of k's probability over the mode's."""
    rest, mode_rest = count - k + 1.0, count - mode + 1.0
    value = (mode + 0.5) * log((mode + 1.0) / (odds * mode_rest))
    value += (count + 1.0) * log1p((k - mode) / rest) + (k + 0.5) * log(odds * rest / (k + 1.0))
    value += stirling_error(mode + 1.0) + stirling_error(mode_rest)
    return value - _factorial_error(k) - _factorial_error(count - k)


@inlined_routine
def _factorial_error(count: Pack) -> Pack:
    """The error of Stirling's formula for log count!, to 3e-11 for any whole count."""
    small = select(count < 1.0, _ERROR_AT_0, select(count < 2.0, _ERROR_AT_1, _ERROR_AT_2))
    return select(count < 3.0, small, stirling_error(count + 1.0))
