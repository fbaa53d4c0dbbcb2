"""Whether two posteriors differ by more than chance, which needs no reference."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from epiarena.methods.result import Result
from epiarena.models.arrays import Bools, Floats

# Two fits differ only if they are apart by more than this and two Monte Carlo errors besides.
MEAN_MARGIN = 0.15
SD_MARGIN = 0.15

_LEVELS = (np.arange(100) + 0.5) / 100


class Gaps(NamedTuple):
    """By parameter, how one posterior stands to another, in the other's sds."""

    errors: Floats
    ratios: Floats
    own_ess: Floats
    other_ess: Floats

    @property
    def misfits(self) -> Floats:
        return np.asarray(np.abs(np.log(np.maximum(self.ratios, 1e-9))))

    @property
    def spread_is_off(self) -> Bools:
        noise = np.sqrt((1 / self.own_ess + 1 / self.other_ess) / 2)
        return np.asarray(self.misfits > math.log1p(SD_MARGIN) + 2 * noise)

    @property
    def mean_is_off(self) -> Bools:
        noise = np.sqrt(np.minimum(self.ratios, 1) ** 2 / self.own_ess + 1 / self.other_ess)
        return np.asarray(np.abs(self.errors) > MEAN_MARGIN + 2 * noise)

    @property
    def within_chance(self) -> bool:
        return not (self.spread_is_off.any() or self.mean_is_off.any())


class Moments(NamedTuple):
    mean: Floats
    sd: Floats
    ess: Floats

    @classmethod
    def of(cls, result: Result) -> Moments:
        """A parameter with one value throughout has an sd of exactly 0."""
        sd = np.where(np.ptp(result.points, axis=0) == 0, 0, result.sd().to_numpy())
        ess = np.full(len(sd), len(result.points)) if result.ess is None else result.ess
        return cls(np.asarray(result.mean(), float), sd, np.fmax(ess, 1.0))

    @property
    def unit(self) -> Floats:
        """The sd, or 1 where the fit is certain, as it can be of a whole number."""
        return np.where(self.sd == 0, 1.0, self.sd)

    def beside(self, other: Moments) -> Gaps:
        ratios = self.sd / other.unit + (other.sd == 0)
        return Gaps((self.mean - other.mean) / other.unit, ratios, self.ess, other.ess)


@dataclass(frozen=True)
class Pair:
    methods: list[str]
    distance: float
    """Wasserstein's, in the root mean square of their sds, averaged over the parameters."""
    agree: bool


def pairs_among(results: Mapping[str, Result]) -> list[Pair]:
    posteriors = {name: result for name, result in results.items() if result.draws is not None}
    if len(posteriors) < 2:
        return []
    moments = {name: Moments.of(result) for name, result in posteriors.items()}
    quantiles = {name: r.quantile(_LEVELS.tolist()).to_numpy() for name, r in posteriors.items()}

    def pair(first: str, second: str) -> Pair:
        one, other = moments[first], moments[second]
        apart = np.abs(quantiles[first] - quantiles[second]).mean(axis=1)
        distance = np.mean(apart / np.sqrt((one.unit**2 + other.unit**2) / 2))
        agree = one.beside(other).within_chance and other.beside(one).within_chance
        return Pair([first, second], float(distance), agree)

    return [pair(*names) for names in combinations(posteriors, 2)]
