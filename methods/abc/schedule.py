"""Choosing the next tolerance, and knowing when there is none."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.settings import AbcSettings

STALL_GENERATIONS = 5
STALL_FALL = 1e-3


class SequentialSettings(AbcSettings):
    min_acceptance: float = Field(0.0001, gt=0, lt=1)
    """Stop once a smaller share of a generation's proposals is accepted."""


def next_tolerance(fit: Fit, percentile: float) -> float | None:
    """A percentile of the latest distances, strictly below their tolerance; None on a stall."""
    distances, current = fit.history.latest.particles.distances, fit.history.latest.tolerance
    below = distances[distances < current]
    if not len(below):
        return None
    if len(fit.history) >= STALL_GENERATIONS:
        earlier = fit.history.rows[-STALL_GENERATIONS]["tolerance"]
        if below.min() > (1 - STALL_FALL) * earlier:
            return None
    # With ties, as among counts, the percentile can be the current tolerance itself.
    tolerance = min(float(np.percentile(distances, percentile)), float(below.max()))
    return max(tolerance, fit.settings.tolerance or 0)


def too_few_accepted(accepted: float, proposals: float, least_rate: float) -> bool:
    """Whether, part-way through a generation, the rate is surely below `least_rate`."""
    expected = least_rate * proposals
    return bool(accepted < expected - 4 * np.sqrt(expected))
