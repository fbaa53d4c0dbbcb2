"""The textbook distributions."""

from __future__ import annotations

import numpy as np

from epiarena.models.kernels.binomial import binomial_pack, poisson_pack
from epiarena.models.kernels.bits import Key, subkey, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.continuous import beta_pack, gamma_pack, normal_pack
from epiarena.models.kernels.densities import (
    POISSON_SIZE,
    log_betabinomial,
    log_binomial,
    log_mixture,
    log_negbinomial,
    log_normal,
    log_poisson,
    log_rising,
    times,
)
from epiarena.models.kernels.elementary import LARGEST, exp, log, log1p, log_gamma
from epiarena.models.kernels.family import family
from epiarena.models.kernels.packs import Pack, absolute, anywhere, floor, select


@inlined_routine
def is_amount(x: Pack) -> Pack:
    return (x >= 0.0) & (x <= LARGEST)


@inlined_routine
def is_positive(x: Pack) -> Pack:
    return (x > 0.0) & (x <= LARGEST)


@inlined_routine
def negbinomial_pack(key: Key, mean: Pack, size: Pack) -> Pack:
    size = select(size > POISSON_SIZE, POISSON_SIZE, size)
    return poisson_pack(subkey(key, 0), gamma_pack(subkey(key, 1), size) / size * mean)


@inlined_routine
def _rounded_at_random(key: Key, n: Pack) -> Pack:
    """An ODE's fractional number of trials is its floor or its ceiling, so as to keep the mean."""
    return floor(n) + select(uniform_pack(key, 0) < n - floor(n), 1.0, 0.0)


@family("exact", 0)
class Exact:
    """value must be finite."""

    @staticmethod
    def allows(value: Pack) -> Pack:
        return absolute(value) < np.inf

    @staticmethod
    def mean(value: Pack) -> Pack:
        return value

    @staticmethod
    def draw(key: Key, value: Pack) -> Pack:
        return value

    @staticmethod
    def log_density(y: Pack, value: Pack) -> Pack:
        return select(value == y, 0.0, -np.inf)


@family("poisson", 1, counts=True)
class Poisson:
    """mean must be finite and not negative."""

    @staticmethod
    def allows(mean: Pack) -> Pack:
        return is_amount(mean)

    @staticmethod
    def mean(mean: Pack) -> Pack:
        return mean

    @staticmethod
    def draw(key: Key, mean: Pack) -> Pack:
        return poisson_pack(key, mean)

    @staticmethod
    def log_density(y: Pack, mean: Pack) -> Pack:
        return log_poisson(y, mean)


@family("binomial", 2, counts=True)
class Binomial:
    """n must be finite and not negative, and p between 0 and 1."""

    @staticmethod
    def allows(n: Pack, p: Pack) -> Pack:
        return is_amount(n) & (p >= 0.0) & (p <= 1.0)

    @staticmethod
    def mean(n: Pack, p: Pack) -> Pack:
        return n * p

    @staticmethod
    def draw(key: Key, n: Pack, p: Pack) -> Pack:
        return binomial_pack(subkey(key, 0), _rounded_at_random(key, n), p)

    @staticmethod
    def log_density(y: Pack, n: Pack, p: Pack) -> Pack:
        whole = floor(n)
        density = log_binomial(y, whole, p)
        if anywhere(n > whole):
            mixed = log_mixture(n - whole, log_binomial(y, whole + 1.0, p), density)
            density = select(n > whole, mixed, density)
        return density


@family("negbinomial", 3, counts=True)
class NegativeBinomial:
    """mean must be finite and not negative, and size positive."""

    @staticmethod
    def allows(mean: Pack, size: Pack) -> Pack:
        return is_amount(mean) & (size > 0.0)

    @staticmethod
    def mean(mean: Pack, size: Pack) -> Pack:
        return mean

    @staticmethod
    def draw(key: Key, mean: Pack, size: Pack) -> Pack:
        return negbinomial_pack(key, mean, size)

    @staticmethod
    def log_density(y: Pack, mean: Pack, size: Pack) -> Pack:
        return log_negbinomial(y, mean, size)


@family("betabinomial", 4, counts=True)
class BetaBinomial:
    """n, a and b must be finite and not negative, and a or b positive."""

    @staticmethod
    def allows(n: Pack, a: Pack, b: Pack) -> Pack:
        return is_amount(n) & is_amount(a) & is_amount(b) & (a + b > 0.0)

    @staticmethod
    def mean(n: Pack, a: Pack, b: Pack) -> Pack:
        return n * a / (a + b)

    @staticmethod
    def draw(key: Key, n: Pack, a: Pack, b: Pack) -> Pack:
        chance = beta_pack(subkey(key, 1), a, b)
        return binomial_pack(subkey(key, 0), _rounded_at_random(key, n), chance)

    @staticmethod
    def log_density(y: Pack, n: Pack, a: Pack, b: Pack) -> Pack:
        whole = floor(n)
        density = log_betabinomial(y, whole, a, b)
        if anywhere(n > whole):
            mixed = log_mixture(n - whole, log_betabinomial(y, whole + 1.0, a, b), density)
            density = select(n > whole, mixed, density)
        return density


@family("normal", 5)
class Normal:
    """mean and sd must be finite, and sd not negative."""

    @staticmethod
    def allows(mean: Pack, sd: Pack) -> Pack:
        return (absolute(mean) < np.inf) & is_amount(sd)

    @staticmethod
    def mean(mean: Pack, sd: Pack) -> Pack:
        return mean

    @staticmethod
    def draw(key: Key, mean: Pack, sd: Pack) -> Pack:
        return mean + sd * normal_pack(key)

    @staticmethod
    def log_density(y: Pack, mean: Pack, sd: Pack) -> Pack:
        return log_normal(y, mean, sd)


@family("lognormal", 6, positive=True)
class LogNormal:
    """meanlog must be below infinity, and sdlog finite and not negative."""

    @staticmethod
    def allows(meanlog: Pack, sdlog: Pack) -> Pack:
        return (meanlog < np.inf) & is_amount(sdlog)

    @staticmethod
    def mean(meanlog: Pack, sdlog: Pack) -> Pack:
        return exp(meanlog + 0.5 * sdlog * sdlog)

    @staticmethod
    def draw(key: Key, meanlog: Pack, sdlog: Pack) -> Pack:
        return exp(meanlog + sdlog * normal_pack(key))

    @staticmethod
    def log_density(y: Pack, meanlog: Pack, sdlog: Pack) -> Pack:
        density = log_normal(log(y), meanlog, sdlog) - select(sdlog > 0.0, log(y), 0.0)
        return select(y > 0.0, density, select((meanlog == -np.inf) & (y == 0.0), 0.0, -np.inf))


@family("uniform", 7)
class Uniform:
    """low and high must be finite, and low no more than high."""

    @staticmethod
    def allows(low: Pack, high: Pack) -> Pack:
        return is_amount(high - low)

    @staticmethod
    def mean(low: Pack, high: Pack) -> Pack:
        return 0.5 * (low + high)

    @staticmethod
    def draw(key: Key, low: Pack, high: Pack) -> Pack:
        return low + (high - low) * uniform_pack(key, 0)

    @staticmethod
    def log_density(y: Pack, low: Pack, high: Pack) -> Pack:
        return select((low <= y) & (high >= y), select(high > low, -log(high - low), 0.0), -np.inf)


@family("gamma", 8, positive=True)
class Gamma:
    """shape and rate must be finite, shape not negative and rate positive."""

    @staticmethod
    def allows(shape: Pack, rate: Pack) -> Pack:
        return is_amount(shape) & is_positive(rate)

    @staticmethod
    def mean(shape: Pack, rate: Pack) -> Pack:
        return shape / rate

    @staticmethod
    def draw(key: Key, shape: Pack, rate: Pack) -> Pack:
        return gamma_pack(key, shape) / rate

    @staticmethod
    def log_density(y: Pack, shape: Pack, rate: Pack) -> Pack:
        density = shape * log(rate) + times(shape - 1.0, log(y)) - rate * y - log_gamma(shape)
        return select(y < 0.0, -np.inf, select(shape > 0.0, density, select(y > 0.0, -np.inf, 0.0)))


@family("beta", 9, positive=True)
class Beta:
    """a and b must be finite and positive."""

    @staticmethod
    def allows(a: Pack, b: Pack) -> Pack:
        return is_positive(a) & is_positive(b)

    @staticmethod
    def mean(a: Pack, b: Pack) -> Pack:
        return a / (a + b)

    @staticmethod
    def draw(key: Key, a: Pack, b: Pack) -> Pack:
        return beta_pack(key, a, b)

    @staticmethod
    def log_density(y: Pack, a: Pack, b: Pack) -> Pack:
        powers = times(a - 1.0, log(y)) + times(b - 1.0, log1p(-y))
        return select((y >= 0.0) & (y <= 1.0), powers + log_rising(a, b) - log_gamma(b), -np.inf)


@family("exponential", 10)
class Exponential:
    """rate must be finite and positive."""

    @staticmethod
    def allows(rate: Pack) -> Pack:
        return is_positive(rate)

    @staticmethod
    def mean(rate: Pack) -> Pack:
        return 1.0 / rate

    @staticmethod
    def draw(key: Key, rate: Pack) -> Pack:
        return -log(uniform_pack(key, 0)) / rate

    @staticmethod
    def log_density(y: Pack, rate: Pack) -> Pack:
        return select(y < 0.0, -np.inf, log(rate) - rate * y)
