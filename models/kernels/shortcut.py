"""Inversion in single precision, which does twice the lanes at a time with half the terms.

It looks for the same uniform draw in the same distribution as exact inversion does. So the two
agree unless that draw lies within rounding error of a step, and then this one gives way.
"""

from __future__ import annotations

import math

import numpy as np

from epiarena.models.kernels.bits import Key, bits_pack
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.gathering import to_floats, to_halves, to_singles
from epiarena.models.kernels.packs import Pack, anywhere, as_bits, as_float, polynomial, select

_MOST_COUNT, _MOST_HAZARD, _MOST_EXPOSURE = np.array([2.0**40, 0.35, 55.9], np.float32).view(
    np.uint32
)
_RECIPROCALS = 1 / np.arange(1, 145, dtype=np.float32)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(1, 8))
_LOG_TWO, _LOG2_E = math.log(2), 1 / math.log(2)
# Adding this rounds to a whole number, and leaves a single's biased exponent in the low bits.
_ROUNDER = 1.5 * 2.0**23 + 127
_ROUNDING = 2.0**-24
# Added to each term, this keeps it from the subnormal numbers, which are slow.
_TRACE = 1e-30


@inlined_routine
def guess_leavers(key: Key, exact_count: Pack, exact_hazard: Pack) -> tuple[Pack, bool]:
    """Draws from whole counts with chance 1 - exp(-hazard), and whether all are surely right."""
    count, hazard = to_singles(exact_count), to_singles(exact_hazard)
    exposure = count * hazard
    # Read as integers, negative numbers and NaN are too large as well.
    is_unusual = (as_bits(count) > _MOST_COUNT) | (as_bits(hazard) > _MOST_HAZARD)
    if anywhere(is_unusual | (as_bits(exposure) > _MOST_EXPOSURE)):
        return exact_count, False
    odds = hazard * polynomial(hazard, _EXP_SERIES)
    term, growth = single_exp(-exposure), (count + 1.0) * odds
    # For each unit of exposure, the first term is out by up to 4 roundings, the recurrence by 13
    # and the running sum by 1. Up to 8 more do not depend on it.
    margin = exposure * (24 * _ROUNDING) + 32 * _ROUNDING
    uniform = to_singles(to_halves(bits_pack(key, 0) >> 40)) * _ROUNDING
    excess = term + (margin - uniform)
    nearest = as_bits(excess)
    drawn = nearest >> 31
    for first in range(0, len(_RECIPROCALS), 4):
        for step in range(4):
            term = term * (growth * _RECIPROCALS[np.uint64(first + step)] - odds) + _TRACE
            excess += term
            drawn += as_bits(excess) >> 31
            nearest = select(as_bits(excess) < nearest, as_bits(excess), nearest)
        if not anywhere(excess < 0.0):
            return to_floats(drawn), not anywhere(as_float(nearest) <= margin + margin)
    return exact_count, False


@inlined_routine
def single_exp(x: Pack) -> Pack:
    """For singles that are known to lie within 80 of zero."""
    biased = x * _LOG2_E + _ROUNDER
    small, scale = x - (biased - _ROUNDER) * _LOG_TWO, as_float(as_bits(biased) << 23)
    return small * polynomial(small, _EXP_SERIES) * scale + scale
