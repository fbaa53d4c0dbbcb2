"""Weighing and systematic resampling, for many filters in one compiled call."""

from __future__ import annotations

import math

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.kernels.bits import uniform
from epiarena.models.kernels.compiling import inlined, kernel
from epiarena.models.kernels.elementary import exp


@kernel
def resample(log_densities: Floats, particles: int, key: int) -> tuple[Ints, Floats, Floats]:
    """Resample filters that lie side by side in `log_densities`, (columns, filters * particles).

    Returns the parents, and each filter's log mean weight and effective sample size. A filter
    leaves no offspring if its log mean weight is minus infinity (a collapse) or NaN (a fault).
    """
    filters = log_densities.shape[1] // particles
    parents = np.empty(filters * particles, np.int64)
    log_means, sizes = np.empty(filters), np.empty(filters)
    weights, marks = np.empty(particles), np.empty(particles + 1, np.int64)
    filled = 0
    for index in range(filters):
        first = index * particles
        top = _sum_columns(log_densities, first, weights)
        log_means[index], sizes[index] = top, 0.0
        if not top > -math.inf:
            continue
        for i in range(particles):
            weights[i] = exp(weights[i] - top)
        total = squares = 0.0
        for i in range(particles):
            total += weights[i]
            squares += weights[i] * weights[i]
        log_means[index], sizes[index] = top + math.log(total / particles), total * total / squares
        _mark_firstborn(weights, total, uniform(key, index), marks)
        parent = 0
        for i in range(particles):
            parent = max(parent, marks[i])
            parents[filled + i] = first + parent
        filled += particles
    return parents[:filled], log_means, sizes


@inlined
def _sum_columns(log_densities: Floats, first: int, sums: Floats) -> float:
    """Fill `sums` with one filter's log weights; give the greatest, or NaN if any is unsound."""
    for i in range(len(sums)):
        sums[i] = 0.0
    for column in range(len(log_densities)):
        densities = log_densities[column, first:]
        for i in range(len(sums)):
            sums[i] += densities[i]
    top, sound = -math.inf, True
    for i in range(len(sums)):
        top = max(top, sums[i])
        sound &= sums[i] < math.inf
    return top if sound else math.nan


@inlined
def _mark_firstborn(weights: Floats, total: float, offset: float, marks: Ints) -> None:
    """Write each particle's index where its offspring would begin.

    A childless one is overwritten by the next, so no branch depends on the weights.
    """
    count = len(weights)
    for i in range(count):
        marks[i] = 0
    scale, below = count / total, 0.0
    for i in range(count):
        place = min(math.ceil(below * scale - offset), count)
        marks[place if weights[i] > 0 else count] = i
        below += weights[i]
