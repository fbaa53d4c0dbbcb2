"""The scores that flepiMoP fits with, under its names, for data that need not be whole.

Where `add_one` is not 0, a mean of 0 scores 0 against data of 0, and counts as 1 against any
other. That is a rule for scoring, and leaves draws alone. The `sqrtnorm` scores are densities of
the data's square root; their draws are squares of normal ones.
"""

from __future__ import annotations

import numpy as np

from epiarena.models.kernels.binomial import poisson_pack
from epiarena.models.kernels.bits import Key
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.continuous import normal_pack
from epiarena.models.kernels.densities import log_negbinomial, log_normal, log_poisson
from epiarena.models.kernels.elementary import exp, log
from epiarena.models.kernels.family import family
from epiarena.models.kernels.packs import Pack, floor, rint, select, sqrt
from epiarena.models.kernels.standard_families import is_amount, is_positive, negbinomial_pack

_LEAST_SCALE = 5.0
"""A spread that grows with the mean takes the mean to be at least this."""


@inlined_routine
def _at_least(least: float, mean: Pack) -> Pack:
    return select(mean < least, least, mean)


@inlined_routine
def _lifted(mean: Pack, add_one: Pack) -> Pack:
    return select((mean == 0.0) & ~(add_one == 0.0), 1.0, mean)


@inlined_routine
def _excused(y: Pack, mean: Pack, add_one: Pack, density: Pack) -> Pack:
    return select((mean == 0.0) & ~(add_one == 0.0) & (y == 0.0), 0.0, density)


@inlined_routine
def _draw_square(key: Key, centre: Pack, sd: Pack) -> Pack:
    root = sqrt(centre) + sd * normal_pack(key)
    return root * root


@inlined_routine
def _log_root_normal(y: Pack, centre: Pack, sd: Pack) -> Pack:
    return select(y < 0.0, -np.inf, log_normal(sqrt(y), sqrt(centre), sd))


@family("pois", 11, add_one=0.0)
class Pois:
    """mean must be finite and not negative."""

    @staticmethod
    def allows(mean: Pack, add_one: Pack) -> Pack:
        return is_amount(mean)

    @staticmethod
    def mean(mean: Pack, add_one: Pack) -> Pack:
        return mean

    @staticmethod
    def draw(key: Key, mean: Pack, add_one: Pack) -> Pack:
        return poisson_pack(key, mean)

    @staticmethod
    def log_density(y: Pack, mean: Pack, add_one: Pack) -> Pack:
        density = select(y < 0.0, -np.inf, log_poisson(rint(y), _lifted(mean, add_one)))
        return _excused(y, mean, add_one, density)


@family("norm", 12, add_one=0.0)
class Norm:
    """mean must be finite and not negative, and a finite and positive."""

    @staticmethod
    def allows(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return is_amount(mean) & is_positive(a)

    @staticmethod
    def mean(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean

    @staticmethod
    def draw(key: Key, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean + a * normal_pack(key)

    @staticmethod
    def log_density(y: Pack, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        density = log_normal(y, _lifted(mean, add_one), a)
        return _excused(y, mean, add_one, density)


@family("norm_cov", 13, add_one=0.0)
class NormCov:
    """mean must be finite and not negative, and a finite and positive."""

    @staticmethod
    def allows(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return is_amount(mean) & is_positive(a)

    @staticmethod
    def mean(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean

    @staticmethod
    def draw(key: Key, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean + a * _at_least(_LEAST_SCALE, mean) * normal_pack(key)

    @staticmethod
    def log_density(y: Pack, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        density = log_normal(y, _lifted(mean, add_one), a * _at_least(_LEAST_SCALE, mean))
        return _excused(y, mean, add_one, density)


@family("nbinom", 14, add_one=0.0)
class Nbinom:
    """mean must be finite and not negative, and a finite and positive."""

    @staticmethod
    def allows(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return is_amount(mean) & is_positive(a)

    @staticmethod
    def mean(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean

    @staticmethod
    def draw(key: Key, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return negbinomial_pack(key, mean, a)

    @staticmethod
    def log_density(y: Pack, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        density = select(y < 0.0, -np.inf, log_negbinomial(y, _lifted(mean, add_one), a))
        return _excused(y, mean, add_one, density)


@family("sqrtnorm", 15, add_one=0.0)
class Sqrtnorm:
    """mean must be finite and not negative, and a finite and positive."""

    @staticmethod
    def allows(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return is_amount(mean) & is_positive(a)

    @staticmethod
    def mean(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean + a * a

    @staticmethod
    def draw(key: Key, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return _draw_square(key, mean, a)

    @staticmethod
    def log_density(y: Pack, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        density = _log_root_normal(y, _lifted(mean, add_one), a)
        return _excused(y, mean, add_one, density)


@family("sqrtnorm_cov", 16, add_one=0.0)
class SqrtnormCov:
    """mean must be finite and not negative, and a finite and positive."""

    @staticmethod
    def allows(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return is_amount(mean) & is_positive(a)

    @staticmethod
    def mean(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean + a * a * _at_least(_LEAST_SCALE, mean)

    @staticmethod
    def draw(key: Key, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return _draw_square(key, mean, a * sqrt(_at_least(_LEAST_SCALE, mean)))

    @staticmethod
    def log_density(y: Pack, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        density = _log_root_normal(
            y, _lifted(mean, add_one), a * sqrt(_at_least(_LEAST_SCALE, mean))
        )
        return _excused(y, mean, add_one, density)


@family("sqrtnorm_scale_sim", 17, add_one=0.0)
class SqrtnormScaleSim:
    """mean must be finite and not negative, and a and b finite and positive."""

    @staticmethod
    def allows(mean: Pack, a: Pack, b: Pack, add_one: Pack) -> Pack:
        return is_amount(mean) & is_positive(a) & is_positive(b)

    @staticmethod
    def mean(mean: Pack, a: Pack, b: Pack, add_one: Pack) -> Pack:
        return b * (mean + a * a * _at_least(_LEAST_SCALE, mean))

    @staticmethod
    def draw(key: Key, mean: Pack, a: Pack, b: Pack, add_one: Pack) -> Pack:
        return _draw_square(key, b * mean, a * sqrt(b * _at_least(_LEAST_SCALE, mean)))

    @staticmethod
    def log_density(y: Pack, mean: Pack, a: Pack, b: Pack, add_one: Pack) -> Pack:
        sd = a * sqrt(b * _at_least(_LEAST_SCALE, mean))
        density = _log_root_normal(y, b * _lifted(mean, add_one), sd)
        return _excused(y, mean, add_one, density)


@family("lognorm", 18, add_one=0.0)
class Lognorm:
    """mean must be finite and not negative, and a finite and positive."""

    @staticmethod
    def allows(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return is_amount(mean) & is_positive(a)

    @staticmethod
    def mean(mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean * exp(1.5 * a * a)

    @staticmethod
    def draw(key: Key, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        return mean * exp(a * a + a * normal_pack(key))

    @staticmethod
    def log_density(y: Pack, mean: Pack, a: Pack, add_one: Pack) -> Pack:
        log_y = select(y > 0.0, log(y), 0.0)
        density = log_normal(log_y, log(_lifted(mean, add_one)) + a * a, a) - log_y
        return select((mean == 0.0) & (y == 0.0), 0.0, select(y < 0.0, -np.inf, density))


@family("floored_poisson", 19)
class FlooredPoisson:
    """mean must be finite and not negative."""

    @staticmethod
    def allows(mean: Pack) -> Pack:
        return is_amount(mean)

    @staticmethod
    def mean(mean: Pack) -> Pack:
        return _at_least(1.0, floor(mean))

    @staticmethod
    def draw(key: Key, mean: Pack) -> Pack:
        return poisson_pack(key, _at_least(1.0, floor(mean)))

    @staticmethod
    def log_density(y: Pack, mean: Pack) -> Pack:
        density = log_poisson(_at_least(1.0, floor(y)), _at_least(1.0, floor(mean)))
        return select(y < 0.0, -np.inf, density)
