"""`if2-pmmh`: IF2 finds the mode and a first proposal, and PMMH samples from there."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

from epiarena.methods.method import Method
from epiarena.methods.particle.maximum.climbing import climb
from epiarena.methods.particle.maximum.settings import If2Settings, schedule_of, within_budget
from epiarena.methods.particle.posterior.sampling import sample
from epiarena.methods.particle.posterior.settings import ChainSettings, check_proposal
from epiarena.methods.particle.posterior.warmup import first_guess, rescored, warm_up
from epiarena.methods.particle.scales import off_the_bounds
from epiarena.methods.particle.search import Search
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.interface import Capability, Model

# Cooling leaves the swarms narrower than the posterior.
_WIDENING = 2.0
_CLIMBING_SHARE = 0.35


class If2PmmhSettings(ChainSettings):
    iterations: PositiveInt = 30
    """IF2's iterations, from one start for each chain."""
    if2_particles: PositiveInt | None = None
    """IF2's particles. By default three times as many as the search needed."""


def if2_pmmh(model: Model, settings: If2PmmhSettings, run: Run) -> Result:
    space, search = model.space, Search(run, settings.particles)
    starts, start_likelihoods = search.best(settings.chains)
    climbing = If2Settings(
        starts=settings.chains,
        iterations=settings.iterations,
        particles=settings.if2_particles or 3 * search.particles,
    )
    climbing = within_budget(run, climbing, search.particles, _CLIMBING_SHARE)
    schedule = schedule_of(model, climbing, search.particles)
    climbs = climb(run, climbing, schedule, starts, run.stream, _CLIMBING_SHARE)
    # Each chain begins at its own swarm's end, so that R-hat still sees rival modes.
    improved = np.isfinite(climbs.log_likelihoods)
    free = off_the_bounds(space, np.where(improved[:, None], space.to_free(climbs.ends), starts))
    known = np.where(improved, climbs.log_likelihoods, start_likelihoods)
    positions = rescored(run, (free, known), search.particles, run.stream)
    best = int(known.argmax())
    offsets = [each.swarm.free.T - each.means[-1] for each in climbs.flown]
    near = free[best] + _WIDENING * np.concatenate(offsets)
    tuned = warm_up(run, settings, first_guess(space, positions, search.particles, near))
    result = sample(run, settings, tuned)
    mode = space.describe(space.from_free(free[best]))
    return replace(result, diagnostics={**result.diagnostics, "if2_estimate": mode})


IF2_PMMH = Method(
    "if2-pmmh",
    "Iterated filtering to find the mode and a proposal, then PMMH for the posterior",
    if2_pmmh,
    If2PmmhSettings,
    needs=[Capability.FILTER],
    check=check_proposal,
    compared_by_default=True,
    imports=["arviz"],
)
