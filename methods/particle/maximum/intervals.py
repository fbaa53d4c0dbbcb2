"""Monte Carlo adjusted profile intervals (Ionides, Bretó, Park, Smith and King 2017).

A noisy profile is smoothed, and its cutoff is deepened to allow for the Monte Carlo error in
where its maximum lies.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from epiarena.models.arrays import Floats

LEAST_POINTS = 8

_SPAN = 0.75
_GRID_SIZE = 1000


class AdjustedProfile(NamedTuple):
    grid: Floats
    smoothed: Floats
    estimate: float
    low: float
    high: float
    cutoff: float
    """How far below its maximum the smoothed profile is at the interval's ends."""
    statistical_se: float
    monte_carlo_se: float
    """NaN, like the statistical error, if the profile does not curve down at its maximum."""


def plain_cutoff(level: float) -> float:
    """The fall in log-likelihood at the ends of an interval that has no Monte Carlo error."""
    return float(scipy.stats.chi2.ppf(level, 1)) / 2


def adjusted_profile(values: Floats, log_likelihoods: Floats, level: float) -> AdjustedProfile:
    """From at least `LEAST_POINTS` distinct values with finite log-likelihoods."""
    grid = np.linspace(values.min(), values.max(), _GRID_SIZE)
    coefficients, covariances = _local_quadratics(values, log_likelihoods, grid)
    smoothed, peak = coefficients[:, 0], coefficients[:, 0].argmax()
    estimate, (_, slope, bend) = float(grid[peak]), coefficients[peak]
    cutoff, statistical, monte_carlo = plain_cutoff(level), math.nan, math.nan
    if bend < 0 and grid[0] < estimate < grid[-1]:
        # The delta method, on the parabola's vertex at -slope / (2 bend).
        gradient = np.array([0, -1, slope / bend]) / (2 * bend)
        statistical = math.sqrt(-1 / (2 * bend))
        monte_carlo = math.sqrt(gradient @ covariances[peak] @ gradient)
        cutoff *= 1 + (monte_carlo / statistical) ** 2
    low, high = grid[smoothed >= smoothed.max() - cutoff][[0, -1]].tolist()
    return AdjustedProfile(grid, smoothed, estimate, low, high, cutoff, statistical, monte_carlo)


def _local_quadratics(x: Floats, y: Floats, centres: Floats) -> tuple[Floats, Floats]:
    """Tricube-weighted fits of 1, x - centre and its square: coefficients and their covariances."""
    offsets = x - centres[:, None]
    reach = np.sort(np.abs(offsets))[:, math.floor(_SPAN * len(x)), None]
    weights = np.maximum(1 - np.abs(offsets / reach) ** 3, 0) ** 3
    design = (offsets / reach)[..., None] ** np.arange(3)
    inverse = np.linalg.inv(np.einsum("cp,cpi,cpj->cij", weights, design, design))
    coefficients = np.einsum("cij,cpj,cp->ci", inverse, design, weights * y, optimize=True)
    residuals = y - np.einsum("cpi,ci->cp", design, coefficients)
    variance = np.sum(weights * residuals**2, axis=1) / (np.count_nonzero(weights, axis=1) - 3)
    units = reach ** -np.arange(3.0)
    return coefficients * units, np.einsum("c,cij,ci,cj->cij", variance, inverse, units, units)
