"""Population Monte Carlo ABC (Beaumont et al. 2009), scheduled as in Dutta et al. (2021)."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from epiarena.methods.abc.coordinates import Coordinates
from epiarena.methods.abc.fit import REGULARISED, Fit, Source, next_round
from epiarena.methods.abc.generations import Generation
from epiarena.methods.abc.particles import Particles, joined
from epiarena.methods.abc.perturbation import Perturbation
from epiarena.methods.abc.schedule import SequentialSettings, next_tolerance, too_few_accepted
from epiarena.methods.abc.settings import check_distance
from epiarena.methods.method import Method
from epiarena.methods.proposals import fit_proposal
from epiarena.methods.result import Result
from epiarena.methods.run import Run, Stream
from epiarena.methods.weights import clipped, weighted_ess
from epiarena.models.arrays import Floats
from epiarena.models.interface import Capability, Model

OPENING_RUNS = 10
COLLAPSED_BELOW = 0.1
WIDENING = math.sqrt(2)
MOST_REDRAWS = 1e5
Percentile = Annotated[float, Field(gt=0, lt=100)]


class Settings(SequentialSettings):
    particles: int = Field(500, ge=10)
    percentiles: list[Percentile] = Field([10.0] * 4 + [50.0] * 10 + [70.0] * 10, min_length=1)
    """Of each generation's distances, the one that is the next tolerance. Given a `tolerance`,
    the last is repeated until that is reached."""
    same_parent: bool = False
    """Redraw a proposal outside the prior from the same parent, as Dutta et al. did: a bias."""


def pmc(model: Model, settings: Settings, run: Run) -> Result:
    fit = Fit(model, settings, run)
    if settings.same_parent:
        fit.warn("With same_parent the weights are biased: they ignore the prior's bounds.")
    with fit.keeping_generations():
        tolerance, proposal = _opening_tolerance(fit), None
        while True:
            filled = _fill(fit, proposal, tolerance, settings)
            if isinstance(filled, str):
                return fit.result(filled)
            particles, rate = filled
            log_weights = np.zeros(particles.size)
            if proposal:
                log_weights = proposal.log_importance(particles.points)
            fit.record(Generation(particles, tolerance, log_weights - log_weights.max()), rate)

            if fit.reached(tolerance):
                return fit.result("tolerance")
            if rate < settings.min_acceptance:
                return fit.result("min_acceptance")
            if settings.tolerance is None and len(fit.history) > len(settings.percentiles):
                return fit.result("schedule")
            lower = next_tolerance(fit, settings.percentiles[: len(fit.history)][-1])
            if lower is None:
                return fit.result("stalled")
            tolerance = lower
            proposal = _perturbation(fit, particles, log_weights, settings.same_parent)


def _perturbation(
    fit: Fit, particles: Particles, log_weights: Floats, same_parent: bool
) -> Perturbation:
    """Steps with twice the population's covariance, from parents chosen by weight.

    Any proposal is valid, as the next weights allow for it. So collapsed weights are clipped here,
    where they would otherwise lose the posterior's ridges.
    """
    if weighted_ess(log_weights) < COLLAPSED_BELOW * particles.size:
        log_weights = clipped(log_weights)
    coordinates = Coordinates(fit.model.space)
    parents = coordinates.to_flat(particles.points)
    step = fit_proposal(parents, log_weights, fallback_sd=0.1 * coordinates.spread())
    if step.regularised:
        fit.warn(REGULARISED)
    return Perturbation(coordinates, parents, log_weights, step.widened(WIDENING), same_parent)


def _opening_tolerance(fit: Fit) -> float:
    """The median distance between pairs of prior simulations, if one of them is within it."""
    if (count := fit.limits.allowance(OPENING_RUNS)) < 2:
        return math.inf
    ((theta, simulated),) = fit.run.map(_prior_runs, [(count, fit.stream())])
    fit.limits.spend(count)
    nearest = float(fit.judge.measured(fit.model, theta, simulated).min())
    distance = fit.judge.distance
    pairs = [distance.to(simulated[run])(simulated[:run]) for run in range(1, count)]
    return max(float(np.median(np.concatenate(pairs))), nearest, fit.settings.tolerance or 0)


def _prior_runs(model: Model, task: tuple[int, Stream]) -> tuple[Floats, Floats]:
    count, stream = task
    theta = model.space.sample(stream.rng(), count)
    return theta, model.simulate(theta, stream.key())


def _fill(
    fit: Fit, source: Source | None, tolerance: float, settings: Settings
) -> tuple[Particles, float] | str:
    """A full population and its acceptance rate, or the reason for giving up."""
    found: list[Particles] = []
    began, size, tried = fit.limits.spent, 0, 0
    while size < settings.particles:
        if too_few_accepted(size, tried, settings.min_acceptance / 2):
            return "min_acceptance"
        wanted = next_round(settings.particles, size, tried)
        if not (passed := fit.trials(source, tolerance, wanted)):
            return fit.limits.nearest
        found += passed
        size, tried = sum(group.size for group in found), fit.limits.spent - began
        fit.report(tolerance)
    return joined(found).take(slice(settings.particles)), size / tried


def _objection(model: Model, settings: Settings) -> str | None:
    check_distance(model, settings)
    digits = -np.log10(Coordinates(model.space).chances_inside(WIDENING)).sum()
    if digits > math.log10(MOST_REDRAWS):
        return f"about one of its steps in 10^{digits:.0f} would land inside every prior's bounds"
    return None


ABC_PMC = Method(
    "abc-pmc",
    "Lowers the ABC tolerance on a schedule of percentiles, with importance weights",
    pmc,
    Settings,
    needs=[Capability.SIMULATE],
    check=_objection,
)
