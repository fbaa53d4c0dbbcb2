"""ABCpy's own rejection and population samplers (Dutta et al. 2021), run on our models."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from epiarena.methods.abc import rejection
from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.generations import Generation
from epiarena.methods.abc.particles import joined
from epiarena.methods.abc.schedule import SequentialSettings
from epiarena.methods.abc.settings import AbcSettings, check_distance
from epiarena.methods.method import Method
from epiarena.methods.packages import missing_package
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.arrays import Floats
from epiarena.models.interface import Capability, Model

ADAPTER = "epiarena.methods.abc.abcpy.adapter"
MOST_AT_ONCE = 10_000
MOST_GENERATIONS = 1000
FEWER_SIMULATIONS = 20_000
PARTICLES_FOR_EACH_PARAMETER = 4


class RejectionSettings(rejection.Settings):
    particles: int = Field(200, ge=2, le=MOST_AT_ONCE)
    """With a tolerance, stop at this many draws. Otherwise, the most that are kept by default."""


class PmcSettings(SequentialSettings):
    particles: int = Field(200, ge=10)
    percentile: float = Field(20, gt=0, lt=100)
    """Of each generation's distances, the one that is the next tolerance."""


def abcpy_rejection(model: Model, settings: RejectionSettings, run: Run) -> Result:
    from epiarena.methods.abc.abcpy.adapter import ANY_DISTANCE, OBSERVATIONS, Backend, Stop

    def sample(count: int, tolerance: float) -> None:
        backend.sampler("RejectionABC").sample(OBSERVATIONS, count, 1, tolerance)

    fit = Fit(model, settings, run, FEWER_SIMULATIONS)
    backend = Backend(fit)
    with fit.keeping_generations():
        try:
            if settings.tolerance is not None:
                sample(settings.particles, settings.tolerance)
            else:
                while True:
                    # ABCpy prepares all of a call's draws first, and that takes time.
                    most = min(100 + backend.tried // 4, 1000) if fit.limits.timed else MOST_AT_ONCE
                    left = fit.limits.simulations - fit.limits.spent
                    sample(max(2, min(left, most)), ANY_DISTANCE)
            reason = "tolerance"
        except Stop as stop:
            reason = str(stop)
        finally:
            rejection.record_nearest(fit, settings, backend.found, backend.tried)
    return fit.result(reason)


def abcpy_pmc(model: Model, settings: PmcSettings, run: Run) -> Result:
    from epiarena.methods.abc.abcpy.adapter import ANY_DISTANCE, OBSERVATIONS, Backend, Stop

    def before(tolerance: float) -> None:
        if fit.history and tolerance >= fit.history.latest.tolerance:
            raise Stop("stalled")
        backend.found, backend.tried = [], 0

    def after(weights: Floats) -> None:
        particles, rate = joined(backend.found), settings.particles / backend.tried
        tolerance = float(sampler.epsilon if fit.history else particles.distances.max())
        with np.errstate(divide="ignore"):
            fit.record(Generation(particles, tolerance, np.log(weights / weights.max())), rate)
        if fit.reached(tolerance):
            raise Stop("tolerance")
        if rate < settings.min_acceptance:
            raise Stop("min_acceptance")

    fit = Fit(model, settings, run, FEWER_SIMULATIONS)
    backend = Backend(fit, before, after, settings.min_acceptance)
    sampler = backend.sampler("PMCABC")
    floors = [ANY_DISTANCE] + [settings.tolerance or 0] * (MOST_GENERATIONS - 1)
    with fit.keeping_generations():
        try:
            sampler.sample(
                OBSERVATIONS, len(floors), floors, settings.particles, 1, settings.percentile
            )
        except Stop as stop:
            return fit.result(str(stop))
    return fit.result("schedule")


def _objection(model: Model, settings: AbcSettings) -> str | None:
    check_distance(model, settings)
    return missing_package("abcpy", "0.6.3", "tqdm")


def _pmc_objection(model: Model, settings: PmcSettings) -> str | None:
    if objection := _objection(model, settings):
        return objection
    if settings.particles < (fewest := PARTICLES_FOR_EACH_PARAMETER * len(model.space)):
        return (
            f"the covariance of {len(model.space)} parameters needs at least {fewest} particles, "
            f"not {settings.particles}, and ABCpy's weights cost the square of that number"
        )
    return None


ABCPY_REJECTION = Method(
    "abcpy-rejection",
    "ABCpy's rejection sampler",
    abcpy_rejection,
    RejectionSettings,
    needs=[Capability.SIMULATE],
    check=_objection,
    imports=[ADAPTER],
)
ABCPY_PMC = Method(
    "abcpy-pmc",
    "ABCpy's population Monte Carlo sampler",
    abcpy_pmc,
    PmcSettings,
    needs=[Capability.SIMULATE],
    check=_pmc_objection,
    imports=[ADAPTER],
)
