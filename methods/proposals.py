"""The acceptance rule and the fitted proposals that all samplers share."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import softmax

from epiarena.models.arrays import Bools, Floats
from epiarena.models.errors import ModelError

# Below this, a direction of the correlation matrix is rounding error and not spread.
_LEAST_EIGENVALUE = 1e-10


def accepts(proposed: ArrayLike, current: ArrayLike, uniform: ArrayLike) -> Bools:
    """The Metropolis rule on log targets, element by element; `uniform` is drawn from [0, 1).

    For Hastings' rule, take from each target the log density of proposing it. An impossible
    proposal is always rejected, and any possible one leaves an impossible point.
    """
    if np.isnan(proposed).any() or np.isnan(current).any():
        raise ModelError("a log density is NaN, so a proposal can be neither accepted nor rejected")
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log(uniform) < np.subtract(proposed, current))


@dataclass(frozen=True, eq=False)
class Proposal:
    """A multivariate Student t, or a Gaussian if its `degrees` of freedom are infinite."""

    mean: Floats
    root: Floats
    """The lower Cholesky factor of the scale matrix."""
    degrees: float = math.inf
    regularised: bool = False
    """Whether the points it was fitted to were too few or too alike to give a covariance."""

    @property
    def covariance(self) -> Floats:
        """The scale matrix, which is the covariance of a Gaussian."""
        return self.root @ self.root.T

    def widened(self, factor: float) -> Proposal:
        """The same, with each standard deviation multiplied by `factor`."""
        return replace(self, root=self.root * factor)

    def steps(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws about zero, for a random walk."""
        steps: Floats = rng.standard_normal((count, len(self.mean))) @ self.root.T
        if math.isfinite(self.degrees):
            steps /= np.sqrt(rng.chisquare(self.degrees, (count, 1)) / self.degrees)
        return steps

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return self.mean + self.steps(rng, count)

    def whiten(self, points: Floats) -> Floats:
        """Points, (count, parameters), in coordinates where the proposal is standard."""
        offsets = (points - self.mean).T
        return np.asarray(solve_triangular(self.root, offsets, lower=True, check_finite=False).T)

    def log_density(self, points: Floats) -> Floats:
        size, degrees = len(self.mean), self.degrees
        squared = np.sum(self.whiten(points) ** 2, axis=-1)
        log_volume = np.log(np.diag(self.root)).sum()
        if math.isinf(degrees):
            return np.asarray(-(squared + size * math.log(2 * math.pi)) / 2 - log_volume)
        log_volume += size / 2 * math.log(degrees * math.pi)
        log_volume += math.lgamma(degrees / 2) - math.lgamma((degrees + size) / 2)
        return np.asarray(-(degrees + size) / 2 * np.log1p(squared / degrees) - log_volume)


def fit_proposal(
    points: Floats,
    log_weights: Floats | None = None,
    *,
    degrees: float = math.inf,
    fallback_sd: Floats | float = 0.1,
) -> Proposal:
    """A proposal with the mean and covariance of `points`, (count, parameters), on the free scale.

    Correlations are handled apart from scales, so parameters may differ by any factor. A
    parameter with no spread gets `fallback_sd`, and correlations shrink where the distinct points
    are too few to fix them; the proposal is then marked as `regularised`.
    """
    weights = softmax(np.zeros(len(points)) if log_weights is None else log_weights)
    points, weights = points[weights > 0], weights[weights > 0]
    size = points.shape[1]
    # Measuring from one of the points makes the spread of identical values exactly zero.
    origin = points[np.argmax(weights)]
    mean = origin + weights @ (points - origin)
    sd = np.sqrt(weights @ (points - mean) ** 2)
    distinct = _distinct_count(points, weights)
    flat = (sd == 0) | (distinct < 1.5)
    standard = np.divide(points - mean, sd, out=np.zeros_like(points), where=~flat)
    correlation = (standard.T * weights) @ standard + np.diag(flat)
    singular = distinct < size + 1 or np.linalg.eigvalsh(correlation)[0] < _LEAST_EIGENVALUE
    if singular:
        shrinkage = size / (size + distinct)
        correlation = (1 - shrinkage) * correlation + shrinkage * np.eye(size)
    sd = np.where(flat, np.maximum(sd, fallback_sd), sd)
    root = sd[:, None] * np.linalg.cholesky(correlation)
    return Proposal(mean, root, degrees, bool(singular or flat.any()))


def _distinct_count(points: Floats, weights: Floats) -> float:
    """The effective number of points, once copies of one point are merged."""
    copy_of = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    return float(1 / np.sum(np.bincount(copy_of, weights) ** 2))
