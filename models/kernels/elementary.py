"""Elementary functions of a number or a pack, free of branches and of calls into the C library.

Loops over them vectorise. They are accurate to a few units in the last place, and treat zero,
infinity, NaN and negative arguments as NumPy does.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.packs import Pack, as_bits, as_float, polynomial, select

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
LARGEST = float(np.finfo(float).max)
"""Test `x <= LARGEST`, not `x < inf`: LLVM expands a pair of the latter into a dozen steps."""

# log 2 in two parts, the first so short that its product with any exponent is exact.
_LOG_TWO_HIGH, _LOG_TWO_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_LOG2_E = 1 / math.log(2)
# Adding this rounds to a whole number, and leaves a float's biased exponent in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_FRACTION_BITS = np.uint64(52)
_TWO_TO_52 = np.float64(2.0**52).view(np.uint64)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_ONE = np.float64(1).view(np.uint64)
_FRACTION = np.uint64(2**52 - 1)

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(2, 14))
_ATANH_SERIES = tuple(2 / power for power in range(3, 23, 2))
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_STIRLING_FROM = 8.0


@inlined_routine
def _small_expm1(x: Pack) -> Pack:
    """For an x that is known to lie within log √2 of zero."""
    return x + x * x * polynomial(x, _EXP_SERIES)


@inlined_routine
def moderate_exp(x: Pack) -> Pack:
    """For an x that is known to lie within 700 of zero."""
    biased = x * _LOG2_E + _ROUNDER
    exponent, scale = biased - _ROUNDER, as_float(as_bits(biased) << _FRACTION_BITS)
    return _small_expm1((x - exponent * _LOG_TWO_HIGH) - exponent * _LOG_TWO_LOW) * scale + scale


@inlined_routine
def _split_exponential(x: Pack) -> tuple[Any, Any, Any]:
    """exp(x) = (1 + excess) * scale * rest. Two powers of two reach past a float's exponents."""
    x = select(x < -746.0, -746.0, select(x > 710.0, 710.0, x))
    exponent = (x * _LOG2_E + _ROUNDER) - _ROUNDER
    small = (x - exponent * _LOG_TWO_HIGH) - exponent * _LOG_TWO_LOW
    half = exponent * 0.5 + _ROUNDER
    other_half = (exponent - (half - _ROUNDER)) + _ROUNDER
    return (
        _small_expm1(small),
        as_float(as_bits(half) << _FRACTION_BITS),
        as_float(as_bits(other_half) << _FRACTION_BITS),
    )


@inlined_routine
def exp(x: Pack) -> Pack:
    excess, scale, rest = _split_exponential(x * 1.0)
    return (excess * scale + scale) * rest


@inlined_routine
def expm1(x: Pack) -> Pack:
    excess, scale, rest = _split_exponential(x * 1.0)
    power = scale * rest
    return select(x > 700.0, (excess * scale + scale) * rest, excess * power + (power - 1.0))


@inlined_routine
def log(x: Pack) -> Pack:
    is_subnormal = x < 2.0**-1022
    value = shifted_log(x * select(is_subnormal, 2.0**54, 1.0), select(is_subnormal, 54.0, 0.0))
    return select(x > 0.0, select(x <= LARGEST, value, np.inf), select(x == 0.0, -np.inf, np.nan))


@inlined_routine
def shifted_log(x: Pack, places: Pack) -> Pack:
    """log(x / 2**places), for an x that is known to be positive, finite and not subnormal."""
    bits = as_bits(x) + (_ONE - _ROOT_HALF)
    exponent = as_float(bits >> _FRACTION_BITS | _TWO_TO_52) - (places + (2.0**52 + 1023))
    excess = as_float((bits & _FRACTION) + _ROOT_HALF) - 1.0
    # log(1 + excess) = 2 atanh(ratio), and 2 ratio = excess - ratio * excess.
    ratio = excess / (2.0 + excess)
    square = ratio * ratio
    correction = ratio * (excess - square * polynomial(square, _ATANH_SERIES))
    return exponent * _LOG_TWO_HIGH + (excess - (correction - exponent * _LOG_TWO_LOW))


@inlined_routine
def log1p(x: Pack) -> Pack:
    total = 1.0 + x
    lost = (x - (total - 1.0)) / total
    return log(total) + select(lost == lost, lost, 0.0)


@inlined_routine
def stirling_error(x: Pack) -> Pack:
    """log Γ(x) less (x - 1/2) log x - x + log √(2π); good to 1e-15 from x = 8 on."""
    inverse = 1.0 / x
    return inverse * polynomial(inverse * inverse, _STIRLING_SERIES)


@inlined_routine
def raised_for_stirling(x: Pack) -> tuple[Any, Any]:
    """A point where Stirling's series holds, and Γ there divided by Γ(x)."""
    is_small = x < _STIRLING_FROM
    ends = x * (x + 7.0)
    product = ends * (ends + 6.0) * ((ends + 10.0) * (ends + 12.0))
    return select(is_small, x + _STIRLING_FROM, x), select(is_small, product, 1.0)


@inlined_routine
def log_gamma(x: Pack) -> Pack:
    """For x >= 0, with an absolute error near 1e-14 where the value is small; otherwise NaN."""
    raised, product = raised_for_stirling(x * 1.0)
    series = (raised - 0.5) * (log(raised) - 1.0) + (HALF_LOG_TWO_PI - 0.5)
    return select(x < 0.0, np.nan, series + stirling_error(raised) - log(product))
