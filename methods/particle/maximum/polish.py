"""Finishing a climb on response surfaces (Box and Wilson 1951).

IF2 nears the maximum quickly, but creeps along ridges, and with few particles comes to rest beside
it. Each round here runs plain filters at points scattered about the estimate, fits a quadratic to
each independent part's log-likelihood, and takes a Newton step on their sum.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epiarena.methods.particle.filtering import filters_of
from epiarena.methods.particle.replicates import replicate
from epiarena.methods.particle.scales import off_the_bounds, start_spread
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

_POINTS_A_COEFFICIENT = 3
# The least scatter at first and the most ever, as shares of each parameter's starting spread.
_FIRST_SCATTER, _WIDEST_SCATTER = 0.04, 2.5
_MOST_GROWTH = 3.0
# In sds of the scatter: the longest step, and the distance at which earlier points fade.
_LONGEST_STEP, _MEMORY = 2.5, 2.0
# Further below the best than this, a log-likelihood is neither quadratic nor well estimated.
_DEEPEST = 10.0


class Polished(NamedTuple):
    free: Floats
    scatter: Floats
    """A covariance on the free scale, which tends to the inverse of the likelihood's curvature."""
    gain: float
    """What the last step was expected to add to the log-likelihood."""


def polish(
    run: Run, free: Floats, visited: Floats, rounds: int, particles: int, stream: Stream
) -> Polished:
    """The points that IF2 `visited` lie along any ridge, and so shape the first scatter."""
    space, parts = run.model.space, [part.influences for part in filters_of(run.model)]
    spread = start_spread(space)
    scatter = np.cov(visited.T, ddof=0) / 3 + np.diag((_FIRST_SCATTER * spread) ** 2)
    found = Polished(free, scatter, math.inf)
    points, heights = np.empty((0, len(space))), np.empty((len(parts), 0))
    for number in range(rounds):
        run.report("polishing", number, rounds)
        root, own = np.asarray(np.linalg.cholesky(found.scatter), float), stream.child(number)
        half = own.rng().standard_normal((points_a_round(run.model) // 2, len(space))) @ root.T
        scattered = found.free + np.vstack([half, -half])
        scores = replicate(run, space.from_free(scattered), particles, 1, own)[..., 0]
        points, heights = np.vstack([points, scattered]), np.hstack([heights, scores])

        slope, curvature = np.zeros(len(space)), np.zeros((len(space), len(space)))
        for columns, part_heights in zip(parts, heights, strict=True):
            block, offsets = np.ix_(columns, columns), (points - found.free)[:, columns]
            part_slope, part_curvature = _quadratic(offsets, part_heights, found.scatter[block])
            slope[columns] += part_slope
            curvature[block] += part_curvature
        step, scatter, gain = _newton_step(slope, curvature, root, _WIDEST_SCATTER * spread)
        found = Polished(off_the_bounds(space, found.free + step), scatter, gain)
    return found


def points_a_round(model: Model) -> int:
    coefficients = math.comb(max(len(part.influences) for part in filters_of(model)) + 2, 2)
    return 2 * math.ceil(_POINTS_A_COEFFICIENT * coefficients / 2)


def _quadratic(offsets: Floats, heights: Floats, scatter: Floats) -> tuple[Floats, Floats]:
    """The slope and the downward curvature at no offset; zero if every filter collapsed."""
    size, whitening = len(scatter), np.linalg.inv(np.linalg.cholesky(scatter))
    z, (first, second) = offsets @ whitening.T, np.triu_indices(size)
    terms = np.column_stack([np.ones(len(z)), z, z[:, first] * z[:, second]])
    is_deep = ~(heights > heights.max() - _DEEPEST)
    if is_deep.all():
        return np.zeros(size), np.zeros((size, size))
    heights = np.maximum(heights, heights.max() - _DEEPEST)
    # Filters are noisier the lower they are. A few deep ones are bad luck, but many mark a cliff.
    weights = np.exp(-np.mean(z**2, axis=1) / (2 * _MEMORY**2))
    weights /= np.sqrt(1 + np.maximum(np.median(heights) - heights, 0))
    weights[is_deep] *= is_deep.mean()
    fitted = np.linalg.lstsq(terms * weights[:, None], heights * weights)[0]
    upper = np.zeros((size, size))
    upper[first, second] = fitted[size + 1 :]
    return whitening.T @ fitted[1 : size + 1], -whitening.T @ (upper + upper.T) @ whitening


def _newton_step(
    slope: Floats, curvature: Floats, root: Floats, widest: Floats
) -> tuple[Floats, Floats, float]:
    """The step, the next scatter and the expected gain. `root` is the last scatter's factor."""
    bends, axes = np.linalg.eigh(root.T @ curvature @ root)
    to_axes = np.linalg.inv(root @ axes)
    bends = np.maximum(bends, _MOST_GROWTH**-2)
    scatter = np.linalg.inv(to_axes.T * bends @ to_axes + np.diag(widest**-2))
    along = np.clip(to_axes @ scatter @ slope, -_LONGEST_STEP, _LONGEST_STEP)
    step = root @ axes @ along
    return step, (scatter + scatter.T) / 2, float(slope @ step - bends @ along**2 / 2)
