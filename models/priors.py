"""Prior distributions.

The densities are written out because samplers call them at every step, where `scipy.stats`
costs fifty times as much.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy  # Its `stats` takes a second to import, and this defers it until it is used.
from scipy import special

from epiarena.models.arrays import Floats
from epiarena.models.errors import InputError

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Prior(ABC):
    """A distribution over one parameter."""

    name: ClassVar[str]
    discrete: ClassVar[bool] = False

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and greatest possible values."""

    @abstractmethod
    def log_density(self, x: Floats) -> Floats:
        """The log density at points inside the support."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats:
        """The inverse of the distribution function."""

    def __str__(self) -> str:
        arguments = astuple(self)  # type: ignore[call-overload]
        return f"{self.name}({', '.join(f'{value:.12g}' for value in arguments)})"

    def _require(self, holds: bool, rule: str) -> None:
        if not holds:
            raise InputError(f"{self} needs {rule}")


@dataclass(frozen=True)
class Uniform(Prior):
    name = "uniform"
    low: float
    high: float

    def __post_init__(self) -> None:
        self._require(-math.inf < self.low < self.high < math.inf, "finite ends with low < high")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def log_density(self, x: Floats) -> Floats:
        return np.full_like(x, -math.log(self.high - self.low))

    def quantile(self, u: Floats) -> Floats:
        return self.low + u * (self.high - self.low)


@dataclass(frozen=True)
class LogUniform(Prior):
    name = "loguniform"
    low: float
    high: float

    def __post_init__(self) -> None:
        self._require(0 < self.low < self.high < math.inf, "0 < low < high")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def log_density(self, x: Floats) -> Floats:
        return -np.log(x * math.log(self.high / self.low))

    def quantile(self, u: Floats) -> Floats:
        return self.low * np.power(self.high / self.low, u)


@dataclass(frozen=True)
class Integers(Prior):
    name = "integers"
    discrete = True
    low: float
    high: float

    def __post_init__(self) -> None:
        whole = float(self.low).is_integer() and float(self.high).is_integer()
        self._require(whole and self.low < self.high, "whole numbers with low < high")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def log_density(self, x: Floats) -> Floats:
        return np.where(x == np.round(x), -math.log(self.high - self.low + 1), -np.inf)

    def quantile(self, u: Floats) -> Floats:
        return np.minimum(self.low + np.floor(u * (self.high - self.low + 1)), self.high)


@dataclass(frozen=True)
class Normal(Prior):
    name = "normal"
    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(math.isfinite(self.mean) and 0 < self.sd < math.inf, "finite values, sd > 0")

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def log_density(self, x: Floats) -> Floats:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - math.log(self.sd) - LOG_ROOT_TWO_PI

    def quantile(self, u: Floats) -> Floats:
        return np.asarray(self.mean + self.sd * special.ndtri(u))


@dataclass(frozen=True)
class TruncatedNormal(Prior):
    name = "truncnormal"
    mean: float
    sd: float
    low: float
    high: float

    def __post_init__(self) -> None:
        self._require(math.isfinite(self.mean) and 0 < self.sd < math.inf, "finite values, sd > 0")
        self._require(self.low < self.high, "low < high")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def log_density(self, x: Floats) -> Floats:
        return self._log_scale - 0.5 * ((x - self.mean) / self.sd) ** 2

    def quantile(self, u: Floats) -> Floats:
        return np.asarray(scipy.stats.truncnorm.ppf(u, *self._standard_ends, self.mean, self.sd))

    @property
    def _standard_ends(self) -> tuple[float, float]:
        return (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd

    @cached_property
    def _log_scale(self) -> float:
        mode = float(np.clip(0, *self._standard_ends))
        at_mode = float(scipy.stats.truncnorm.logpdf(mode, *self._standard_ends))
        return at_mode + 0.5 * mode**2 - math.log(self.sd)


@dataclass(frozen=True)
class LogNormal(Prior):
    name = "lognormal"
    meanlog: float
    sdlog: float

    def __post_init__(self) -> None:
        finite = math.isfinite(self.meanlog + self.sdlog)
        self._require(finite and self.sdlog > 0, "finite values, sdlog > 0")

    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf

    def log_density(self, x: Floats) -> Floats:
        log_x = np.log(np.maximum(x, np.finfo(float).tiny))
        return Normal(self.meanlog, self.sdlog).log_density(log_x) - log_x

    def quantile(self, u: Floats) -> Floats:
        return np.exp(Normal(self.meanlog, self.sdlog).quantile(u))


@dataclass(frozen=True)
class Gamma(Prior):
    name = "gamma"
    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._require(0 < self.shape < math.inf and 0 < self.rate < math.inf, "shape, rate > 0")

    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf

    def log_density(self, x: Floats) -> Floats:
        scale = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return np.asarray(scale + special.xlogy(self.shape - 1, x) - self.rate * x)

    def quantile(self, u: Floats) -> Floats:
        return np.asarray(special.gammaincinv(self.shape, u) / self.rate)


@dataclass(frozen=True)
class Beta(Prior):
    name = "beta"
    a: float
    b: float

    def __post_init__(self) -> None:
        self._require(0 < self.a < math.inf and 0 < self.b < math.inf, "a, b > 0")

    @property
    def support(self) -> tuple[float, float]:
        return 0, 1

    def log_density(self, x: Floats) -> Floats:
        shape = special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x)
        return np.asarray(shape - special.betaln(self.a, self.b))

    def quantile(self, u: Floats) -> Floats:
        return np.asarray(special.betaincinv(self.a, self.b, u))


@dataclass(frozen=True)
class Exponential(Prior):
    name = "exponential"
    rate: float

    def __post_init__(self) -> None:
        self._require(0 < self.rate < math.inf, "rate > 0")

    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf

    def log_density(self, x: Floats) -> Floats:
        return math.log(self.rate) - self.rate * x

    def quantile(self, u: Floats) -> Floats:
        return -np.log1p(-u) / self.rate


PRIORS: dict[str, type[Prior]] = {
    prior.name: prior
    for prior in (
        *(Uniform, LogUniform, Integers, Normal, TruncatedNormal),
        *(LogNormal, Gamma, Beta, Exponential),
    )
}
