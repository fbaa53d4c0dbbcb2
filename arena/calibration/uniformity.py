"""Whether ranks are uniform: tests of their centre, their spread and their whole distribution.

The band is that of Säilynoja, Bürkner and Vehtari (2022). It can see any fault, but is weak
against intervals that are a little too narrow, which show mainly in the tails. The ranks' normal
scores are standard normal, so their mean and variance have exact tests that are strong there.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import signal, special, stats

from epiarena.models.arrays import Floats, Ints

FALSE_ALARMS = 0.008
"""Over all tests of all quantities. It is under 1%, as thinned draws are only near independent."""

_TESTS = 3
_GRID = np.arange(1, 50) / 50
_BISECTIONS = 16


class Band(NamedTuple):
    """The fewest and the most ranks that may lie below each of `levels`."""

    levels: Floats
    low: Ints
    high: Ints

    def counts(self, ranks: Floats) -> Ints:
        return np.searchsorted(np.sort(ranks), self.levels)

    def holds(self, ranks: Floats) -> bool:
        counts = self.counts(ranks)
        return bool(((self.low <= counts) & (counts <= self.high)).all())


@dataclass(frozen=True)
class Finding:
    """What the ranks of one quantity show."""

    coverage50: float
    coverage90: float
    shift: float
    """The mean normal score, ideally 0. It is positive if the draws lie below the truth."""
    spread: float
    """Their sd, ideally 1. It is above 1 if the posteriors are too narrow."""
    faults: tuple[str, ...]


def level_of_each_test(quantities: int) -> float:
    """Bonferroni's share, which holds however the quantities depend on one another."""
    return FALSE_ALARMS / (_TESTS * quantities)


def examine(ranks: Floats, level: float) -> Finding:
    """`level` is each test's chance of a false alarm."""
    count = len(ranks)
    if count < 2:
        return Finding(math.nan, math.nan, math.nan, math.nan, ())
    scores = special.ndtri(np.clip(ranks, 1e-12, 1 - 1e-12))
    shift, spread = float(scores.mean()), float(scores.std(ddof=1))
    least, most = np.sqrt(special.chdtri(count - 1, [1 - level / 2, level / 2]) / (count - 1))
    # Student's limit, so that intervals which are too narrow are not also called biased.
    furthest = special.stdtrit(count - 1, 1 - level / 2) * spread / math.sqrt(count)
    found = {
        "too low": shift > furthest,
        "too high": shift < -furthest,
        "too narrow": spread > most,
        "too wide": spread < least,
    }
    faults = tuple(fault for fault, shows in found.items() if shows)
    if not faults and not simultaneous_band(count, level).holds(ranks):
        faults = ("of the wrong shape",)
    off_centre = np.abs(ranks - 0.5)
    coverages = float(np.mean(off_centre < 0.25)), float(np.mean(off_centre < 0.45))
    return Finding(*coverages, shift, spread, faults)


def narrowing_noticed(count: int, level: float, power: float = 0.9) -> float:
    """By what share a normal posterior must be too narrow for the test of spread to see it."""
    limit, reached = stats.chi2.ppf([1 - level / 2, 1 - power], count - 1)
    return float(1 - math.sqrt(reached / limit))


@lru_cache(maxsize=16)
def simultaneous_band(count: int, level: float) -> Band:
    """The narrowest band of equal pointwise tails that uniform ranks leave with chance `level`."""

    def band(pointwise: float) -> Band:
        low = stats.binom.ppf(pointwise / 2, count, _GRID).astype(int)
        return Band(_GRID, low, count - low[::-1])

    safe, unsafe = level / len(_GRID), level
    for _ in range(_BISECTIONS):
        middle = math.sqrt(safe * unsafe)
        if _chance_within(band(middle), count) >= 1 - level:
            safe = middle
        else:
            unsafe = middle
    return band(safe)


def _chance_within(band: Band, count: int) -> float:
    """Uniform points are a Poisson process given its total, whose steps are independent."""
    totals = np.arange(count + 1)
    step = stats.poisson.pmf(totals, count / (len(band.levels) + 1))
    chances = step
    for low, high in zip(band.low, band.high, strict=True):
        inside = np.where((low <= totals) & (totals <= high), chances, 0)
        chances = signal.convolve(inside, step)[: count + 1]
    return float(chances[count] / stats.poisson.pmf(count, count))
