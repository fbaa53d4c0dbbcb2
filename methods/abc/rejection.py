"""Rejection ABC (Pritchard et al. 1999): simulate from the prior and keep what lands nearest."""

from __future__ import annotations

import numpy as np
from pydantic import Field, model_validator

from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.generations import Generation
from epiarena.methods.abc.nearest import Nearest, nth_nearest
from epiarena.methods.abc.particles import Particles, joined
from epiarena.methods.abc.settings import AbcSettings, check_distance
from epiarena.methods.method import Method
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.interface import Capability, Model

FEWEST_KEPT = 100
USUAL_SHARE = 0.01


class Settings(AbcSettings):
    particles: int = Field(1000, ge=2)
    """With a tolerance, stop at this many draws. Otherwise, the most that are kept by default."""
    share: float | None = Field(None, gt=0, le=1)
    """In place of a tolerance, keep this share of the simulations; by default at most 1%."""

    @model_validator(mode="after")
    def _one_rule(self) -> Settings:
        if self.share is not None and self.tolerance is not None:
            raise ValueError("give a tolerance or a share, not both")
        return self

    def kept_of(self, simulations: int) -> int:
        """How many of the nearest to keep, where no tolerance decides."""
        if self.share is not None:
            return max(2, round(self.share * simulations))
        usual = max(round(USUAL_SHARE * simulations), min(FEWEST_KEPT, simulations // 5), 2)
        return min(self.particles, usual)


def rejection(model: Model, settings: Settings, run: Run) -> Result:
    fit = Fit(model, settings, run)
    tolerance = -np.inf if settings.tolerance is None else settings.tolerance
    nearest = Nearest(fit, None, settings.kept_of(fit.limits.simulations))
    with fit.keeping_generations():
        try:
            arrived = nearest.gather(settings.particles, tolerance)
        finally:
            record_nearest(fit, settings, nearest.found, nearest.tried)
    return fit.result("tolerance" if arrived else fit.limits.nearest)


def record_nearest(fit: Fit, settings: Settings, found: list[Particles], tried: int) -> None:
    """Keep the draws within the tolerance. With no tolerance, or none within it, the nearest."""
    if not any(group.size for group in found):
        return
    kept, tolerance = joined(found), settings.tolerance
    if tolerance is None or np.count_nonzero(kept.distances <= tolerance) < 2:
        tolerance = min(nth_nearest(kept, settings.kept_of(tried)), kept.distances.max())
    kept = kept.take(kept.distances <= tolerance)
    fit.record(Generation(kept, tolerance), kept.size / tried)


ABC_REJECTION = Method(
    "abc-rejection",
    "Simulates from the prior and keeps the draws that land nearest the data",
    rejection,
    Settings,
    needs=[Capability.SIMULATE],
    check=check_distance,
    compared_by_default=True,
)
