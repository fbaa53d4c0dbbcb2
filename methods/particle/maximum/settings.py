"""IF2's settings, and the schedule that follows from them."""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from epiarena.methods.particle.scales import by_parameter, misnamed, start_spread
from epiarena.methods.particle.swarm import Schedule, perturbations_an_iteration
from epiarena.methods.run import Run
from epiarena.methods.runtime.budget import END
from epiarena.models.interface import Model
from epiarena.models.schema import Section

# An iteration's perturbations at first add up to this share of each parameter's starting spread.
_FIRST_PERTURBATION = 0.5
_WHOLE_COOLING = 0.1
_MORE_PARTICLES = 5
# Under a budget of time: how much longer a filter takes when its parameters wander.
_WANDERING_COST = 2


class If2Settings(Section):
    search_points: PositiveInt | None = None
    """Sobol points. By default 64 for each parameter, rounded up to a power of two."""
    search_particles: PositiveInt | None = None
    """By default 96, tripled until enough points survive."""
    search_replicates: PositiveInt = 1
    starts: PositiveInt = 6
    """How many of the search's best points IF2 is run from."""
    iterations: PositiveInt = 60
    particles: PositiveInt | None = None
    """IF2's particles. By default five times the search's."""
    perturbation: NonNegativeFloat | dict[str, NonNegativeFloat] | None = None
    """The sd added at each row on the free scale, for all parameters or by name. By default each
    adapts to the width of the likelihood."""
    cooling: float | None = Field(default=None, gt=0, le=1)
    """The share of the sd left after 50 iterations. By default a tenth is left at the end."""
    averaged: PositiveInt | None = None
    """How many of the last iterations' means make the estimate. By default the last third."""
    once: list[str] = Field(default_factory=list)
    """Parameters that cease to matter by the first data row, and so are perturbed only as each pass
    begins. Those that only set the starting state need not be named."""
    joint: bool = False
    """Whether IF2 puts independent parts through one filter, which degenerates far sooner."""
    evaluation_particles: PositiveInt | None = None
    """By default twice IF2's."""
    evaluation_replicates: int = Field(default=10, ge=2)
    polish: NonNegativeInt = 0
    """Rounds of Newton steps from the best two ends, on quadratics fitted to plain filters."""
    polish_particles: PositiveInt | None = None
    """By default as many as IF2's."""


def check_perturbation(model: Model, settings: If2Settings) -> str | None:
    once = dict.fromkeys(settings.once, 1.0)
    wrong = misnamed(model.space, "perturbation", settings.perturbation)
    return wrong or misnamed(model.space, "once", once)


def within_budget(
    run: Run, settings: If2Settings, search_particles: int, until: float = END
) -> If2Settings:
    """Fewer iterations, particles and replicates, if they would pass that share of the budget."""
    particles = settings.particles or _MORE_PARTICLES * search_particles
    evaluating = settings.evaluation_particles or 2 * particles
    wandering = _WANDERING_COST if run.budget and run.budget.timed else 1
    needed = settings.starts * settings.iterations * particles * wandering
    needed += (settings.starts + 3) * settings.evaluation_replicates * evaluating
    if (scale := math.sqrt(run.affordable(until) / needed)) >= 1:
        return settings
    least = min(search_particles, particles)
    kept = max(scale * particles, least) / particles
    return settings.model_copy(
        update={
            "particles": round(kept * particles),
            "evaluation_particles": max(round(kept * evaluating), 1),
            "iterations": max(int(scale**2 / kept * settings.iterations), 1),
            "evaluation_replicates": max(int(scale**2 / kept * settings.evaluation_replicates), 2),
        }
    )


def schedule_of(model: Model, settings: If2Settings, search_particles: int) -> Schedule:
    named = by_parameter(model.space, dict.fromkeys(settings.once, 1.0))
    once = tuple(np.flatnonzero(named == 1).tolist())
    counts = perturbations_an_iteration(model, settings.joint, once)
    usual = _FIRST_PERTURBATION * start_spread(model.space) / np.sqrt(counts)
    given = by_parameter(
        model.space, {} if settings.perturbation is None else settings.perturbation
    )
    cooling = _WHOLE_COOLING ** (1 / settings.iterations)
    return Schedule(
        settings.iterations,
        settings.particles or _MORE_PARTICLES * search_particles,
        sd=np.where(np.isnan(given), usual, given),
        adaptive=np.isnan(given),
        cooling=cooling if settings.cooling is None else settings.cooling ** (1 / 50),
        joint=settings.joint,
        once=once,
    )
