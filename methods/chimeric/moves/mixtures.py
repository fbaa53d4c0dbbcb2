"""Student t mixtures, one for each of many blocks, fitted and evaluated all at once.

Points have shape (blocks, dimensions, count).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Floats, Ints

DEGREES = 6.0
_BROAD_WEIGHT = 0.05
_PRIOR_POINTS = 5.0
_EM_STEPS = 5


class Mixtures(NamedTuple):
    """Every field starts with the axes (blocks, components)."""

    weights: Floats
    means: Floats
    roots: Floats
    """Cholesky factors of the scale matrices."""
    inverse_roots: Floats
    white_means: Floats
    """The means, multiplied by the inverse roots."""
    log_heights: Floats
    """The log of each weight over its component's volume."""

    def whiten(self, points: Floats) -> Floats:
        """The points as each component sees them, (blocks, components, dimensions, count)."""
        blocks, dimensions, _ = points.shape
        stacked = self.inverse_roots.reshape(blocks, -1, dimensions) @ points
        white: Floats = stacked.reshape(*self.means.shape, -1)
        white -= self.white_means
        return white

    def log_densities(self, white: Floats) -> Floats:
        """Each component's weighted log density, up to a constant."""
        squared = np.einsum("bkdn,bkdn->bkn", white, white)
        power = (DEGREES + white.shape[2]) / 2
        return np.asarray(self.log_heights[..., None] - power * np.log1p(squared / DEGREES))

    def move(
        self, points: Floats, sizes: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Moves that are reversible for the mixture, and their log Hastings ratios.

        `sizes`, (blocks, count), run from 0 to 1. Below 1 a point takes a Crank-Nicolson step
        within a component that it belongs to, which follows the local shape of a ridge. At 1 it
        is replaced by a fresh draw, which can land in another mode.
        """
        blocks, dimensions, count = points.shape
        block, point = np.arange(blocks)[:, None], np.arange(count)
        white = self.whiten(points)
        memberships, before = _normalised(self.log_densities(white))
        fresh = sizes >= 1
        component = _choose(np.where(fresh[:, None], self.weights[..., None], memberships), rng)
        old = white[block, component, :, point]

        # A t is a normal with a random precision: draw that, given the point unless starting anew.
        freedom = np.where(fresh, DEGREES, DEGREES + dimensions)
        squared = np.where(fresh, 0, np.sum(old**2, axis=-1))
        spread = sizes * np.sqrt((DEGREES + squared) / rng.chisquare(freedom))
        new = np.sqrt(1 - sizes**2)[..., None] * old
        new += spread[..., None] * rng.standard_normal(old.shape)
        offsets = np.einsum("bnij,bnj->bni", self.roots[block, component], new)
        moved = (self.means[block, component] + offsets).swapaxes(1, 2)
        _, after = _normalised(self.log_densities(self.whiten(moved)))
        return moved, before - after


def fit_mixtures(points: Floats, components: int, rng: np.random.Generator) -> Mixtures:
    """Gaussian EM from k-means++ seeds, plus one broad component that covers all the points."""
    blocks, _, count = points.shape
    whole = _maximise(points, np.ones((blocks, 1, count)))
    if components == 1:
        return whole
    memberships = _seed(whole.whiten(points)[:, 0], components, rng)
    for _ in range(_EM_STEPS):
        fitted = _maximise(points, memberships)
        white = fitted.whiten(points)
        squared = np.einsum("bkdn,bkdn->bkn", white, white)
        memberships, _ = _normalised(fitted.log_heights[..., None] - squared / 2)
    fitted = _maximise(points, memberships)
    # A chain sticks wherever the proposal is too thin, so rare regions get more than their due.
    weights = np.sqrt(fitted.weights)
    weights *= (1 - _BROAD_WEIGHT) / weights.sum(axis=1, keepdims=True)
    return _mixtures(
        np.hstack([weights, _BROAD_WEIGHT * whole.weights]),
        np.hstack([fitted.means, whole.means]),
        np.hstack([fitted.roots, 1.5 * whole.roots]),
    )


def _seed(white: Floats, components: int, rng: np.random.Generator) -> Floats:
    """Each point's membership of the nearest of some well-spread centres."""
    distances, nearest = [], np.ones_like(white[:, 0])
    for index in range(components):
        centre = np.take_along_axis(white, _choose(nearest[..., None], rng)[:, None], axis=2)
        distances.append(np.sum((white - centre) ** 2, axis=1))
        nearest = np.minimum(nearest, distances[-1]) if index else distances[-1]
    owner = np.argmin(distances, axis=0)
    return np.asarray(owner[:, None] == np.arange(components)[:, None], float)


def _maximise(points: Floats, memberships: Floats) -> Mixtures:
    """Each covariance leans towards the components' average, so none collapses onto a point."""
    dimensions, count = points.shape[1:]
    centre = points.mean(axis=2, keepdims=True)
    centred = points - centre
    sizes = memberships.sum(axis=2) + 1e-6
    means = memberships @ centred.swapaxes(1, 2) / sizes[..., None]
    offsets = centred[:, None] - means[..., None]
    scatter = (offsets * memberships[:, :, None]) @ offsets.swapaxes(2, 3)
    average = scatter.sum(axis=1, keepdims=True) / count
    floor = 1e-6 * centred.var(axis=2) + 1e-18
    covariances = (scatter + _PRIOR_POINTS * average) / (sizes + _PRIOR_POINTS)[..., None, None]
    covariances += floor[:, None, :, None] * np.eye(dimensions)
    weights = sizes / sizes.sum(axis=1, keepdims=True)
    return _mixtures(weights, means + centre.swapaxes(1, 2), np.linalg.cholesky(covariances))


def _mixtures(weights: Floats, means: Floats, roots: Floats) -> Mixtures:
    log_volumes = np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2)
    inverses = np.asarray(np.linalg.inv(roots), float)
    white_means = inverses @ means[..., None]
    return Mixtures(weights, means, roots, inverses, white_means, np.log(weights) - log_volumes)


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """Shares along the second axis, and the log of what they are shares of."""
    top = logs.max(axis=1, keepdims=True)
    values = np.exp(logs - top)
    total = values.sum(axis=1, keepdims=True)
    return values / total, (top + np.log(total))[:, 0]


def _choose(weights: Floats, rng: np.random.Generator) -> Ints:
    """An index along the second axis, in proportion to the weights."""
    sums = weights.cumsum(axis=1)
    return np.asarray(np.sum(sums < rng.random(sums[:, -1:].shape) * sums[:, -1:], axis=1))
