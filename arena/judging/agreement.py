"""Whether two posteriors differ by more than chance, which needs no reference."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from epiarena.methods.result import Result
from epiarena.models.arrays import Bools, Floats

# Two fits differ if a mean or an sd is out by more than its margin, and by more than chance.
MEAN_MARGIN = 0.15
SD_MARGIN = 0.15
FALSE_ALARMS = 0.01
"""Over all the means and sds of a pair."""

_NORMAL_KURTOSIS = 3.0
_LEVELS = (np.arange(100) + 0.5) / 100


class Gaps(NamedTuple):
    """By parameter, how one posterior stands to another, in the other's sds."""

    errors: Floats
    ratios: Floats
    own_ess: Floats
    other_ess: Floats
    kurtosis: Floats
    """The other's. Heavy tails make an sd harder to estimate."""

    @property
    def misfits(self) -> Floats:
        return np.asarray(np.abs(np.log(np.maximum(self.ratios, 1e-9))))

    @property
    def spread_is_off(self) -> Bools:
        noise = np.sqrt((1 / self.own_ess + 1 / self.other_ess) * (self.kurtosis - 1) / 4)
        return self._exceeds(self.misfits, math.log1p(SD_MARGIN), noise)

    @property
    def mean_is_off(self) -> Bools:
        noise = np.sqrt(np.minimum(self.ratios, 1) ** 2 / self.own_ess + 1 / self.other_ess)
        return self._exceeds(np.abs(self.errors), MEAN_MARGIN, noise)

    @property
    def within_chance(self) -> bool:
        return not (self.spread_is_off.any() or self.mean_is_off.any())

    @property
    def within_margins(self) -> bool:
        spread, mean = self.misfits.max(), np.abs(self.errors).max()
        return bool(spread <= math.log1p(SD_MARGIN) and mean <= MEAN_MARGIN)

    @staticmethod
    def _exceeds(gaps: Floats, margin: float, noise: Floats) -> Bools:
        """Each parameter has two tests, each with two tails, and Bonferroni's share for each."""
        chance = -ndtri(FALSE_ALARMS / (4 * len(gaps))) * noise
        return np.asarray(gaps > np.maximum(margin, chance))


class Moments(NamedTuple):
    mean: Floats
    sd: Floats
    ess: Floats
    kurtosis: Floats
    """At least that of a normal."""

    @classmethod
    def of(cls, result: Result) -> Moments:
        """A parameter with one value throughout has an sd of exactly 0."""
        sd = np.where(np.ptp(result.points, axis=0) == 0, 0, result.sd().to_numpy())
        ess = np.full(len(sd), len(result.points)) if result.ess is None else result.ess
        mean = np.asarray(result.mean(), float)
        kurtosis = result.weights @ np.square((result.points - mean) / np.where(sd, sd, 1)) ** 2
        return cls(mean, sd, np.fmax(ess, 1.0), np.maximum(kurtosis, _NORMAL_KURTOSIS))

    @property
    def unit(self) -> Floats:
        """The sd, or 1 where the fit is certain, as it can be of a whole number."""
        return np.where(self.sd == 0, 1.0, self.sd)

    def beside(self, other: Moments) -> Gaps:
        ratios = self.sd / other.unit + (other.sd == 0)
        errors = (self.mean - other.mean) / other.unit
        return Gaps(errors, ratios, self.ess, other.ess, other.kurtosis)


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
