"""Linear regression adjustment (Beaumont, Zhang and Balding 2002)."""

from __future__ import annotations

import numpy as np

from epiarena.methods.abc.particles import Particles
from epiarena.models.arrays import Floats
from epiarena.models.space import Space

DRAWS_FOR_EACH_SLOPE = 20


def adjusted(space: Space, particles: Particles, weights: Floats) -> Floats:
    """Slide each draw along a fitted plane to where its simulation would have met the data.

    The plane is fitted on the free scale, so draws stay inside the prior's support, and to the
    gaps' leading principal components, so that long series cannot be overfitted.
    """
    free, gaps = space.to_free(particles.points), particles.features
    root = np.sqrt(weights)[:, None]
    centred = root * (gaps - weights @ gaps)
    spread = np.linalg.norm(centred, axis=0)
    varying = spread > 1e-12 * np.abs(gaps).max(axis=0)
    left, sizes, right = np.linalg.svd(centred[:, varying] / spread[varying], full_matrices=False)
    affordable = max(1, int(1 / np.sum(weights**2)) // DRAWS_FOR_EACH_SLOPE)
    kept = slice(min(affordable, np.count_nonzero(sizes > 1e-6 * sizes.max(initial=0))))
    slopes = (right[kept].T / sizes[kept]) @ left[:, kept].T @ (root * (free - weights @ free))
    return space.from_free(free - gaps[:, varying] / spread[varying] @ slopes)
