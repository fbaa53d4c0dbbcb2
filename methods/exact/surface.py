"""Interpolating a costly log-likelihood between the points at which it is known."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
import scipy
from scipy import linalg

from epiarena.methods.exact.lattice import DEPTH
from epiarena.methods.exact.region import Region
from epiarena.methods.proposals import fit_proposal
from epiarena.models.arrays import Floats
from epiarena.models.space import Space

# Points this many nats below the best would bend the surface where it matters.
_FITTED_DEPTH = 30.0
_MOST_DEGREE = 5
_MOST_RISE = 20.0


class Surface:
    """A polynomial with quintic radial terms, through the points near the posterior's peak.

    It works in the logs of positive parameters, where log-likelihoods are nearly polynomial, and
    measures distance in sds of `cloud`. Lower points only overrule it nearby, if it rises there.
    """

    def __init__(self, space: Space, theta: Floats, scores: Floats, cloud: Floats) -> None:
        self._space = space
        # A spread of half a unit keeps the neighbours of a well-determined integer within sight.
        nudges = np.where(space.discrete, 0.5, 0) * (np.arange(len(cloud)) % 2)[:, None]
        self._frame = fit_proposal(self._smooth(cloud + nudges))
        self._known = self.standard(theta)
        heights = scores + space.free_log_prior(space.to_free(theta))
        least = min(2 * math.comb(len(space) + 2, 2), int(np.isfinite(heights).sum()))
        fitted = heights >= min(heights.max() - _FITTED_DEPTH, np.sort(heights)[-least])
        self._top = float(scores[fitted].max())
        self._fit(self._known[fitted], scores[fitted] - self._top)

        predicted = self._interpolate(self._known)
        lifted = predicted - scores
        with np.errstate(invalid="ignore"):
            matters = predicted + space.free_log_prior(space.to_free(theta)) > heights.max() - DEPTH
        self._caps = np.where(~fitted & matters & (lifted > 1), scores, np.inf)
        self._tree = scipy.spatial.KDTree(self._known)

    def __call__(self, theta: Floats) -> Floats:
        points = self.standard(theta)
        chunks = np.array_split(points, len(points) // 2048 + 1)
        scores = np.concatenate([self._interpolate(chunk) for chunk in chunks])
        if (self._caps < np.inf).any():
            scores = np.minimum(scores, self._caps[self._tree.query(points)[1]])
        return scores

    def standard(self, theta: Floats) -> Floats:
        return self._frame.whiten(self._smooth(theta))

    def least_known(self, region: Region, count: int) -> tuple[Floats, Floats]:
        """Up to `count` new points where an error is likeliest to matter, and their log densities.

        An error grows about as the cube of the distance to a known point, and counts by the root
        of the density, so that the tails are checked too.
        """
        theta = self._space.from_free(region.visited)
        points, heights = self.standard(theta), region.log_densities - region.log_densities.max()
        distances, chosen = self._tree.query(points)[0], []
        for _ in range(count):
            needs = np.minimum(distances, 4) * np.exp(heights / 6)
            if needs[best := int(needs.argmax())] < 1e-6:
                break
            chosen.append(best)
            distances = np.minimum(distances, np.linalg.norm(points - points[best], axis=1))
        return theta[chosen], heights[chosen]

    def _smooth(self, theta: Floats) -> Floats:
        space = self._space
        logged = (space.low > 0) | ((space.low == 0) & ~space.discrete)
        return np.where(logged, np.log(np.maximum(theta, 1e-300)), theta)

    def _fit(self, points: Floats, values: Floats) -> None:
        count, size = points.shape
        affordable = [d for d in range(_MOST_DEGREE + 1) if 2 * math.comb(size + d, d) <= count]
        degree = max(affordable, default=0)
        powers = product(range(degree + 1), repeat=size)
        self._powers = np.array([power for power in powers if sum(power) <= degree])
        self._order = 5 if degree >= 2 else 1
        self._reach = max(float(np.abs(points).max()), 1.0)
        self._centres = points / self._reach
        terms = self._terms(self._centres)
        system = np.zeros((terms.shape[1], terms.shape[1]))
        system[:count], system[count:, :count] = terms, terms[:, count:].T
        # Least squares, since an integer with few values cannot fix all the polynomial's terms.
        wanted = np.append(values, np.zeros(len(self._powers)))
        self._coefficients = linalg.lstsq(system, wanted, 1e-14, lapack_driver="gelsy")[0]

    def _terms(self, points: Floats) -> Floats:
        radial = scipy.spatial.distance.cdist(points, self._centres)
        if self._order == 5:
            radial *= np.square(np.square(radial))
        raised = [np.vander(axis, _MOST_DEGREE + 1, increasing=True) for axis in points.T]
        factors = [axis[:, powers] for axis, powers in zip(raised, self._powers.T, strict=True)]
        return np.hstack([radial, np.prod(factors, axis=0)])

    def _interpolate(self, points: Floats) -> Floats:
        values = self._terms(points / self._reach) @ self._coefficients
        return np.asarray(self._top + np.minimum(values, _MOST_RISE))
