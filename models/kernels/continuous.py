"""Normal, gamma and beta draws, a pack at a time."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from epiarena.models.kernels.bits import Key, subkey, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.elementary import exp, log, log1p
from epiarena.models.kernels.packs import Pack, anywhere, polynomial, select, spread, sqrt
from epiarena.models.kernels.rejection import MOST_ATTEMPTS

_SINE_SERIES = tuple((-1) ** term / math.factorial(2 * term + 1) for term in range(11))


@routine
def normal_pack(key: Key) -> Pack:
    """Standard normal draws (Box and Muller 1958), with the angle on a half circle."""
    angle = math.pi * (uniform_pack(key, 0) - 0.5)
    sine = angle * polynomial(angle * angle, _SINE_SERIES)
    return sqrt(-2.0 * log(uniform_pack(key, 1))) * sine


@inlined_routine
def gamma_pack(key: Key, shape: Pack) -> Pack:
    """Gamma draws of rate 1."""
    draw, log_factor = _factored_gamma(key, shape)
    return draw * exp(log_factor)


@inlined_routine
def beta_pack(key: Key, a: Pack, b: Pack) -> Pack:
    first, log_first = _factored_gamma(subkey(key, 0), a)
    second, log_second = _factored_gamma(subkey(key, 1), b)
    return first / (first + second * exp(log_second - log_first))


@routine
def _factored_gamma(key: Key, shape: Pack) -> tuple[Any, Any]:
    """Marsaglia and Tsang (2000). The factor for shapes under 1 is a log, as it can underflow."""
    is_small = shape < 1.0
    log_factor = select(is_small, log(uniform_pack(key, 0)) / shape, 0.0)
    centre = select(is_small, shape + 1.0, shape) - 1 / 3
    scale = 1.0 / sqrt(9.0 * centre)

    drawn = spread(np.nan)
    pending = (shape >= 0.0) & (shape < np.inf)
    for attempt in range(1, MOST_ATTEMPTS):
        step = scale * normal_pack(subkey(key, attempt))
        # Their x²/2 + d - dv + d log v, with the terms that cancel taken out.
        bound = centre * (3.0 * (log1p(step) - step) + step * step * (1.5 - step))
        accepted = pending & (log(uniform_pack(key, attempt)) < bound)
        drawn = select(accepted, centre * (1.0 + step) * (1.0 + step) * (1.0 + step), drawn)
        pending &= ~accepted
        if not anywhere(pending):
            break
    return drawn, log_factor
