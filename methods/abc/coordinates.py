"""The scales on which ABC samplers propose new points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from epiarena.models.arrays import Floats
from epiarena.models.priors import LogUniform, Uniform
from epiarena.models.space import Space

_EDGE = 1e-15


class Coordinates:
    """Two scales for `Particles.points`, and the prior on each.

    The flat scale takes logarithms where a prior is log-uniform or has one bound. The round scale
    then opens each pair of bounds by the probit, which makes a uniform prior standard normal:
    Gaussian proposals fit it better than the logit of `Space`, whose tails are heavy.
    """

    def __init__(self, space: Space) -> None:
        self.space = space = Space(
            replace(parameter, prior=Uniform(low - 0.5, high + 0.5))
            if parameter.prior.discrete
            else parameter
            for parameter, low, high in zip(space.parameters, space.low, space.high, strict=True)
        )
        one_sided = np.isfinite(space.low) ^ np.isfinite(space.high)
        self._logged = one_sided | [isinstance(p.prior, LogUniform) for p in space.parameters]
        self._sign = np.where(one_sided & np.isinf(space.low), -1.0, 1.0)
        self._anchor = np.where(one_sided, np.where(self._sign > 0, space.low, space.high), 0)
        self._boxed = np.isfinite(space.low) & np.isfinite(space.high)
        self.low = np.where(self._boxed, self.to_flat(space.low), -np.inf)
        self.high = np.where(self._boxed, self.to_flat(space.high), np.inf)
        self._corner = np.where(self._boxed, self.low, 0)
        self._width = np.where(self._boxed, self.high - self.low, 1)

    def to_flat(self, points: Floats) -> Floats:
        offsets = np.maximum(self._sign * (points - self._anchor), np.finfo(float).tiny)
        return np.log(offsets, out=np.array(points, float), where=self._logged)

    def from_flat(self, flat: Floats) -> tuple[Floats, Floats]:
        """The points, and the log of each one's slope against its flat coordinate."""
        if not self._logged.any():
            return flat, np.zeros_like(flat)
        exponents = np.where(self._logged, np.clip(flat, -708, 300), 0)
        return np.where(
            self._logged, self._anchor + self._sign * np.exp(exponents), flat
        ), exponents

    def to_round(self, points: Floats) -> Floats:
        flat = self.to_flat(points)
        share = np.clip((flat - self._corner) / self._width, _EDGE, 1 - _EDGE)
        return np.where(self._boxed, ndtri(share), flat)

    def from_round(self, rounded: Floats) -> tuple[Floats, Floats]:
        """As `from_flat`, with the log slopes up to a constant."""
        flat = np.where(self._boxed, self._corner + self._width * ndtr(rounded), rounded)
        points, log_slopes = self.from_flat(flat)
        return points, log_slopes - self._boxed * rounded**2 / 2

    def spread(self) -> Floats:
        """Each prior's interquartile range on the flat scale."""
        return np.asarray(np.ptp(self._flat_quantiles(np.array([0.25, 0.75])), axis=0))

    def chances_inside(self, width: float) -> Floats:
        """That a flat step from a prior draw, of `width` prior sds, keeps within each bound."""
        flat = self._flat_quantiles(np.linspace(0.005, 0.995, 100))
        sd = width * flat.std(axis=0)
        return np.asarray((ndtr((self.high - flat) / sd) - ndtr((self.low - flat) / sd)).mean(0))

    def log_prior(self, points: Floats) -> Floats:
        """Minus infinity outside the support, and on a bound where the density is infinite."""
        terms = self.space.log_priors(points)
        return np.asarray(np.where(terms < np.inf, terms, -np.inf).sum(axis=-1))

    def _flat_quantiles(self, levels: Floats) -> Floats:
        return self.to_flat(self.space.quantile(np.tile(levels[:, None], len(self.space))))
