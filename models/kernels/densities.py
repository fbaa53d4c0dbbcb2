"""Log densities that several families are built from."""

from __future__ import annotations

import numpy as np

from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.elementary import (
    HALF_LOG_TWO_PI,
    exp,
    log,
    log1p,
    log_gamma,
    raised_for_stirling,
    stirling_error,
)
from epiarena.models.kernels.packs import Pack, anywhere, select

POISSON_SIZE = 1e30
"""A negative binomial of this size is a Poisson to the last digit, so it stands in for more."""


@inlined_routine
def times(factor: Pack, logarithm: Pack) -> Pack:
    """A product in which zero beats infinity, as the log of 0 ** 0 needs."""
    return select(factor == 0.0, 0.0, factor * logarithm)


@routine
def log_factorial(y: Pack) -> Pack:
    """Exactly 0 at 0 and 1, so that what is certain has a log density of exactly 0."""
    return select((y == 0.0) | (y == 1.0), 0.0, log_gamma(y + 1.0))


@routine
def log_rising(x: Pack, steps: Pack) -> Pack:
    """log Γ(x + steps) - log Γ(x), without the cancellation that ruins it for large x."""
    start, start_product = raised_for_stirling(x)
    end, end_product = raised_for_stirling(x + steps)
    gap = select(start == x, steps, end - start)
    value = (start - 0.5) * log1p(gap / start) + gap * (log(end) - 1.0)
    value += stirling_error(end) - stirling_error(start)
    if anywhere(start > x):
        value += log(start_product / end_product)
    return select(steps == 0.0, 0.0, value)


@inlined_routine
def log_mixture(weight: Pack, log_first: Pack, log_second: Pack) -> Pack:
    """The log density of drawing from the first with chance `weight`, or else from the second."""
    top = select(log_first > log_second, log_first, log_second)
    mixed = top + log(weight * exp(log_first - top) + (1.0 - weight) * exp(log_second - top))
    return select(top > -np.inf, mixed, top)


@inlined_routine
def log_poisson(y: Pack, mean: Pack) -> Pack:
    return times(y, log(mean)) - mean - log_factorial(y)


@inlined_routine
def log_negbinomial(y: Pack, mean: Pack, size: Pack) -> Pack:
    size = select(size > POISSON_SIZE, POISSON_SIZE, size)
    ways = log_rising(size, y) - log_factorial(y)
    return ways + times(y, log(mean / (size + mean))) - size * log1p(mean / size)


@routine
def log_binomial(y: Pack, n: Pack, p: Pack) -> Pack:
    ways = log_rising(n - y + 1.0, y) - log_factorial(y)
    return select(n >= y, ways + times(y, log(p)) + times(n - y, log1p(-p)), -np.inf)


@routine
def log_betabinomial(y: Pack, n: Pack, a: Pack, b: Pack) -> Pack:
    ways = log_rising(n - y + 1.0, y) - log_factorial(y)
    chance = log_rising(a, y) + log_rising(b, n - y) - log_rising(a + b, n)
    return select(n >= y, ways + chance, -np.inf)


@inlined_routine
def log_normal(y: Pack, mean: Pack, sd: Pack) -> Pack:
    """With an sd of 0, all the mass is at the mean."""
    distance = (y - mean) / sd
    density = -0.5 * distance * distance - log(sd) - HALF_LOG_TWO_PI
    return select(sd > 0.0, density, select(mean == y, 0.0, -np.inf))
