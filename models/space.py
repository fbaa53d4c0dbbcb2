"""The fitted parameters: their joint prior, and the one map to unbounded coordinates.

Throughout the package `theta` is an array whose last axis runs over the fitted parameters, on
their natural scale, and `free` is the same on the unbounded scale.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from epiarena.models.arrays import Bools, Floats
from epiarena.models.data import Cell
from epiarena.models.errors import InputError, ModelError, listed, unknown
from epiarena.models.priors import LogUniform, Prior

_EDGE = 1e-15
_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class Parameter:
    """One fitted number."""

    cell: Cell
    prior: Prior
    start: float | Prior | None = None
    """Where searches and chains begin, or the distribution that is drawn from."""


class FreeScale(NamedTuple):
    """What `Space.from_free` goes by, for kernels that do the same. An entry for each parameter."""

    boxed: Bools
    one_sided: Bools
    logged: Bools
    discrete: Bools
    anchor: Floats
    width: Floats
    direction: Floats
    low: Floats
    high: Floats
    largest_exponent: float


class Space:
    """Independent priors over the fitted parameters.

    The free scale follows from each support: logit between two bounds (of the logarithm, for a
    log-uniform prior), log from one bound, and otherwise the value itself. An integer is the
    rounding of a bounded continuous value, so moves on the free scale suit it too.
    """

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.names = tuple(parameter.cell.name for parameter in self.parameters)
        priors = [parameter.prior for parameter in self.parameters]
        self.discrete: Bools = np.array([prior.discrete for prior in priors], bool)
        self.low: Floats = np.array([prior.support[0] for prior in priors], float)
        self.high: Floats = np.array([prior.support[1] for prior in priors], float)

        columns = defaultdict(list)
        for column, prior in enumerate(priors):
            columns[prior].append(column)
        self._columns_by_prior = {prior: np.array(found) for prior, found in columns.items()}

        self._logged = np.array([isinstance(prior, LogUniform) for prior in priors], bool)
        low = self._warp(self.low - self.discrete / 2)
        high = self._warp(self.high + self.discrete / 2)
        self._boxed = np.isfinite(low) & np.isfinite(high)
        self._one_sided = np.isfinite(low) ^ np.isfinite(high)
        self._anchor = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0))
        self._width = np.where(self._boxed, high - low, 1)
        self._direction = np.where(np.isfinite(low), 1.0, -1.0)

    def __len__(self) -> int:
        return len(self.parameters)

    def quantile(self, u: Floats) -> Floats:
        """The points at which the priors' distribution functions equal `u`."""
        theta = np.empty_like(u)
        for prior, columns in self._columns_by_prior.items():
            theta[..., columns] = prior.quantile(u[..., columns])
        return np.clip(theta, self.low, self.high)

    def median(self) -> Floats:
        """The priors' medians, as a batch of one point."""
        return self.quantile(np.full((1, len(self)), 0.5))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws from the prior."""
        return self.quantile(rng.random((count, len(self))))

    def starts(self, rng: np.random.Generator, count: int) -> Floats:
        """Starting points: each parameter's `start`, or a draw from its prior if it has none."""
        theta = self.sample(rng, count)
        for column, parameter in enumerate(self.parameters):
            if isinstance(parameter.start, Prior):
                theta[:, column] = parameter.start.quantile(rng.random(count))
            elif parameter.start is not None:
                theta[:, column] = parameter.start
        return theta

    def log_priors(self, theta: Floats) -> Floats:
        """Each parameter's own log prior density; minus infinity outside its support."""
        terms = np.empty(np.shape(theta))
        inside = np.clip(theta, self.low, self.high)
        for prior, columns in self._columns_by_prior.items():
            terms[..., columns] = prior.log_density(inside[..., columns])
        terms[inside != theta] = -np.inf
        return terms

    def log_prior(self, theta: Floats) -> Floats:
        return np.asarray(self.log_priors(theta).sum(axis=-1))

    def to_free(self, theta: Floats) -> Floats:
        """A point on a bound maps to a finite point just inside it."""
        offset = self._warp(theta) - self._anchor
        boxed = special.logit(np.clip(offset / self._width, _EDGE, 1 - _EDGE))
        one_sided = np.log(np.maximum(self._direction * offset, np.exp(-_LARGEST_EXPONENT)))
        return np.where(self._boxed, boxed, np.where(self._one_sided, one_sided, offset))

    def from_free(self, free: Floats) -> Floats:
        """Always inside the support."""
        offset = self._width / (1 + np.exp(-_tamed(free)))
        if not self._boxed.all():
            one_sided = self._direction * np.exp(_tamed(free))
            offset = np.where(self._boxed, offset, np.where(self._one_sided, one_sided, free))
        theta: Floats = self._anchor + offset
        for function, columns in ((np.exp, self._logged), (np.rint, self.discrete)):
            if columns.any():
                function(theta, out=theta, where=columns)
        return np.minimum(np.maximum(theta, self.low), self.high)

    @property
    def free_scale(self) -> FreeScale:
        kinds = self._boxed, self._one_sided, self._logged, self.discrete
        sizes = self._anchor, self._width, self._direction, self.low, self.high
        return FreeScale(*kinds, *sizes, _LARGEST_EXPONENT)

    def free_log_priors(self, free: Floats) -> Floats:
        """Each parameter's log prior density on the free scale, Jacobian included.

        Samplers add these to the log-likelihood; maximisers leave them out.
        """
        theta = self.from_free(free)
        terms = self.log_priors(theta) + self.log_slopes(free, theta)
        # Rounding can land on a bound where a beta or gamma density is infinite.
        return np.where(terms < np.inf, terms, -np.inf)

    def log_slopes(self, free: Floats, theta: Floats) -> Floats:
        """The log Jacobian of each parameter, where `theta` is `from_free(free)`."""
        distance = np.abs(free)
        slopes: Floats = np.log(self._width) - distance - 2 * np.log1p(np.exp(-distance))
        if not self._boxed.all():
            slopes = np.where(self._boxed, slopes, np.where(self._one_sided, free, 0))
        if self._logged.any():
            slopes += np.log(theta, out=np.zeros_like(theta), where=self._logged)
        return slopes

    def free_log_prior(self, free: Floats) -> Floats:
        return np.asarray(self.free_log_priors(free).sum(axis=-1))

    def point(self, values: Mapping[str, float]) -> Floats:
        """One `theta` from values by name. A bare name sets every stratum of its parameter."""
        variables = [parameter.cell.variable for parameter in self.parameters]
        for name in values:
            if name not in self.names and name not in variables:
                raise InputError(unknown("parameter", name, self.names))
        pairs = list(zip(self.names, variables, strict=True))
        given = [values.get(name, values.get(variable)) for name, variable in pairs]
        if missing := [name for name, v in zip(self.names, given, strict=True) if v is None]:
            raise InputError(f"no value was given for {listed(missing)}")
        theta = np.array(given, float)
        for column in np.flatnonzero(np.isneginf(self.log_priors(theta))):
            name, prior = self.names[column], self.parameters[column].prior
            raise InputError(f"{name} = {theta[column]:.12g} is outside its prior, {prior}")
        return theta

    def describe(self, theta: Floats) -> str:
        """One point in words, for messages."""
        values = zip(self.names, theta, strict=True)
        return listed((f"{name} = {value:.8g}" for name, value in values), most=30)

    def fault(self, cause: str, theta: Floats) -> ModelError:
        """The error for an impossible value that a model gave at one point."""
        return ModelError(f"{cause}\n  parameters: {self.describe(theta) or 'all fixed'}")

    def _warp(self, theta: Floats) -> Floats:
        return np.log(theta, out=np.array(theta, float), where=self._logged)


def _tamed(exponent: Floats) -> Floats:
    return np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
