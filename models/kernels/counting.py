"""What the binomial and Poisson samplers share."""

from __future__ import annotations

import math

import numpy as np

from epiarena.models.kernels.bits import Key, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.elementary import HALF_LOG_TWO_PI, exp, stirling_error
from epiarena.models.kernels.packs import Pack, anywhere, floor, select, spread

INVERSION_LIMIT = 64.0
"""Above this mean, rejection is quicker than summing probabilities from zero."""

MOST_ATTEMPTS = 200
"""Each attempt of a rejection sampler succeeds more often than not, so this is never reached."""

_MOST_TERMS = 192  # Less than 1e-35 of the mass lies beyond, at any mean up to the limit.
_RECIPROCALS = 1 / np.arange(1, _MOST_TERMS + 1)
_ERROR_AT_1, _ERROR_AT_2, _ERROR_AT_3 = (
    math.lgamma(x) - (x - 0.5) * math.log(x) + x - HALF_LOG_TWO_PI for x in (1, 2, 3)
)


@inlined_routine
def invert(key: Key, log_zero: Pack, growth: Pack, decline: Pack) -> Pack:
    """Draw from P(0) = exp(log_zero), P(k) = P(k - 1) (growth / k - decline).

    Every lane takes the same steps, so there is one unpredictable branch a pack.
    """
    term = exp(log_zero)
    left = uniform_pack(key, 0) - term
    count = spread(0.0)
    for first in range(0, _MOST_TERMS, 4):
        if not anywhere(left > 0.0):
            return count
        for step in range(4):
            count = select(left > 0.0, count + 1.0, count)
            term *= growth * _RECIPROCALS[np.uint64(first + step)] - decline
            left -= term
    # Rounding can leave the terms 1e-14 short of 1. That sliver goes to the mode.
    return select(left > 0.0, floor(growth / (1.0 + decline)), count)


@inlined_routine
def factorial_error(count: Pack) -> Pack:
    """The error of Stirling's formula for log count!, to 3e-11 for any whole count."""
    small = select(count < 1.0, _ERROR_AT_1, select(count < 2.0, _ERROR_AT_2, _ERROR_AT_3))
    return select(count < 3.0, small, stirling_error(count + 1.0))
