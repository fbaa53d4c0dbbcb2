"""Adaptive ABC-SMC (Del Moral, Doucet and Jasra 2012; Drovandi and Pettitt 2011).

Each generation halves the population by distance, copies the survivors, and moves them until they
have largely forgotten where they were. Reaching a tolerance without that gives a wrong posterior,
so the sampler goes no lower than its budget lets it mix. Once noise rejects nearly every move, it
draws whole generations afresh instead, if a proposal fits the population well enough.
"""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field

from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.mixing.islands import Islands
from epiarena.methods.abc.mixing.renewal import renew
from epiarena.methods.abc.particles import Particles, joined
from epiarena.methods.abc.schedule import SequentialSettings, next_tolerance, too_few_accepted
from epiarena.methods.abc.settings import check_distance
from epiarena.methods.method import Method
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.errors import FitError, listed
from epiarena.models.interface import Capability, Model

SURVIVING_PERCENT = 50
MEMORY_ON_THE_WAY = 0.6
MEMORY_AT_THE_END = 0.2
UNREST_LIMIT = 4
MOST_LOOKS = 5
MOST_ACCEPTED_MOVES = 100
GENERATIONS_TO_SETTLE = 4
FEWEST_PARTICLES = 100


class Settings(SequentialSettings):
    particles: int | None = Field(None, ge=20)
    """By default 100 for each parameter, from 1,000 to 4,000, and fewer on a small budget."""


def smc(model: Model, settings: Settings, run: Run) -> Result:
    fit = Fit(model, settings, run)
    with fit.keeping_generations():
        islands = Islands(fit, _from_prior(fit, settings.particles))
        _record(fit, islands)
        costs, may_renew = [0.0, 0.0], True
        while not (reason := _reason_to_stop(fit, islands, settings, costs)):
            if (tolerance := next_tolerance(fit, SURVIVING_PERCENT)) is None:
                reason = "stalled"
                break
            used, usual_steps = fit.limits.used, islands.steps
            islands.cut(tolerance)
            if failure := _mix(fit, islands, MEMORY_ON_THE_WAY, usual_steps, settings):
                cut_short = "A generation was abandoned, so the last finished one is given."
                return fit.result(failure, [f"{cut_short} Its particles are only partly mixed."])
            _record(fit, islands)
            costs.append(fit.limits.used - used)
            if may_renew and islands.fresh_draws_would_do():
                may_renew = False
                if reason := renew(fit, costs[-1], settings.min_acceptance):
                    if fit.history.latest.log_weights is not None:
                        return fit.result(reason)
                    break
        doubts = _settle(fit, islands, settings) if len(fit.history) > 1 else []
        _record(fit, islands)
    return fit.result(reason, doubts)


def _from_prior(fit: Fit, particles: int | None) -> Particles:
    usual = np.clip(100 * len(fit.model.space), 1000, 4000)
    count = particles or min(usual, max(FEWEST_PARTICLES, fit.limits.simulations // 100))
    found: list[Particles] = []
    began, size = fit.limits.used, 0
    while size < count and (passed := fit.trials(None, math.inf, count - size)):
        found += passed
        size = sum(group.size for group in found)
        if not particles and size >= FEWEST_PARTICLES and fit.limits.used > began + 0.01:
            break
    if size < 4:
        raise FitError(
            f"{fit.limits.nearest} allowed only {size} simulations with a finite distance"
        )
    return joined(found)


def _reason_to_stop(
    fit: Fit, islands: Islands, settings: Settings, costs: list[float]
) -> str | None:
    if fit.reached(islands.tolerance):
        return "tolerance"
    if islands.acceptance_rate < settings.min_acceptance:
        return "min_acceptance"
    growth = np.clip(costs[-1] / costs[-2], 1, 2) if costs[-2] else 2
    if fit.limits.used + GENERATIONS_TO_SETTLE * growth * costs[-1] >= 1:
        if settings.tolerance is not None:
            fit.warn("The budget is too small for the particles to mix at a lower tolerance.")
        return fit.limits.nearest
    return None


def _mix(
    fit: Fit, islands: Islands, memory: float, usual_steps: int, settings: Settings
) -> str | None:
    """Move until no parameter has more than this `memory`. Gives any reason for giving up."""
    began, size = islands.steps, islands.particles.size
    while not began < islands.steps or islands.memory().max() > memory + 1 / math.sqrt(size):
        steps = islands.steps - began
        if steps * islands.acceptance_rate > MOST_ACCEPTED_MOVES:
            break
        proposals = islands.steps * size
        accepted = islands.acceptance_rate * proposals
        if too_few_accepted(accepted, proposals, settings.min_acceptance / 2):
            return "min_acceptance"
        if not islands.move(max(1, round(0.8 * usual_steps) - steps, math.ceil(steps / 4))):
            return fit.limits.nearest
    return None


def _settle(fit: Fit, islands: Islands, settings: Settings) -> list[str]:
    """Move at the last tolerance until memory is gone and the means rest. Gives any doubts."""
    for look in range(MOST_LOOKS):
        if look:
            islands.look_again()
        failure = _mix(fit, islands, MEMORY_AT_THE_END, islands.steps // (look + 1), settings)
        if failure or islands.unrest().max() <= UNREST_LIMIT:
            break
    noise = 2 / math.sqrt(islands.particles.size)
    slow = (islands.memory() > 1.5 * MEMORY_AT_THE_END + noise) | (islands.unrest() > UNREST_LIMIT)
    if not slow.any():
        return []
    names = listed(np.array(fit.model.space.names)[slow])
    cure = failure if failure == fit.limits.nearest else "tolerance"
    advice = f"Raise {cure}" if cure.startswith("max_") else f"Raise the {cure}"
    return [f"The particles have not mixed in {names}, so the posterior may be wrong. {advice}."]


def _record(fit: Fit, islands: Islands) -> None:
    memory = float(islands.memory().max()) if islands.steps else 0.0
    fit.record(islands.generation(), islands.acceptance_rate, moves=islands.steps, memory=memory)


ABC_SMC = Method(
    "abc-smc",
    "Lowers the ABC tolerance step by step, moving its particles until they mix",
    smc,
    Settings,
    needs=[Capability.SIMULATE],
    check=check_distance,
    compared_by_default=True,
)
