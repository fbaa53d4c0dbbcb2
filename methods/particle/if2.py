"""Maximum likelihood in three stages: a Sobol search, IF2 from its best points, re-evaluation."""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from epiarena.methods.method import Method
from epiarena.methods.particle.climbs import (
    Climbs,
    agreeing,
    bound_warnings,
    doubts_about,
    ends_table,
    iterations_table,
    ridge_warnings,
)
from epiarena.methods.particle.polish import Polished, points_a_round, polish
from epiarena.methods.particle.replicates import evaluate
from epiarena.methods.particle.search import (
    Search,
    by_parameter,
    misnamed,
    start_spread,
)
from epiarena.methods.particle.swarm import Schedule, iterate, perturbations_an_iteration
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.methods.runtime.budget import END
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section

# An iteration's perturbations at first add up to this share of each parameter's starting spread.
_FIRST_PERTURBATION = 0.5
_WHOLE_COOLING = 0.1
_WORSE = 1.5
_MORE_PARTICLES = 5
_MOST_GROWTH = 16
_FEWEST_ITERATIONS = 10
# Under a budget: the share by which iterating ends, and the time that wandering parameters add.
_ITERATING_SHARE, _WANDERING_COST = 0.75, 2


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


def if2(model: Model, settings: If2Settings, run: Run) -> Result:
    search = Search(run, settings.search_particles, settings.search_replicates)
    starts, _ = search.best(settings.starts, settings.search_points)
    asked, settings = settings, within_budget(run, settings, search.particles)
    schedule = schedule_of(model, settings, search.particles)
    climbs = climb(run, settings, schedule, starts, run.stream)
    climbs, particles = _surviving(run, settings, schedule, climbs)
    climbs, polishes = _polish_best(run, settings, schedule, climbs, particles)
    best = int(climbs.log_likelihoods.argmax())
    estimate, polished = climbs.ends[best], polishes.get(best)
    # The winner's figure is the highest of several noisy ones, so report one drawn afresh.
    replicates, stream = 3 * settings.evaluation_replicates, run.stream.child("winner")
    replicates = int(min(replicates, max(run.affordable() / particles, 2)))
    (log_likelihood,), (se,) = evaluate(run, estimate[None], particles, replicates, stream)
    doubts = doubts_about(climbs, polished, float(se))
    if best in polishes and not polished:
        doubts.append("Polishing lost height, so the estimate is IF2's. Raise `polish_particles`.")
    if (done := len(climbs.flown[0].means)) < min(asked.iterations, _FEWEST_ITERATIONS):
        doubts.append(f"The budget allowed only {done} iterations.")
    return Result(
        Target.MAXIMUM,
        model.space.names,
        estimate=estimate,
        converged=not doubts,
        warnings=[
            *doubts,
            *ridge_warnings(model.space, climbs, polished),
            *bound_warnings(model.space, estimate),
        ],
        diagnostics={
            "log_likelihood": float(log_likelihood),
            "log_likelihood_se": float(se),
            "particles": schedule.particles,
            "starts_agreeing": len(agreeing(climbs)),
        },
        traces={"perturbed_log_likelihood": np.array([f.log_likelihoods for f in climbs.flown])},
        tables={
            "search": search.table,
            "iterations": iterations_table(model.space, starts, climbs),
            "ends": ends_table(model.space, climbs),
        },
    )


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


def climb(
    run: Run,
    settings: If2Settings,
    schedule: Schedule,
    starts: Floats,
    stream: Stream,
    until: float = END,
) -> Climbs:
    """The second and third stages, from `starts` on the free scale."""
    flown = iterate(run, starts, schedule, stream.child("iterate"), _ITERATING_SHARE * until)
    averaged = settings.averaged or math.ceil(len(flown[0].means) / 3)
    free = np.array([each.means[-averaged:].mean(axis=0) for each in flown])
    ends, particles = run.model.space.from_free(free), _evaluation_particles(settings, schedule)
    run.report("re-evaluation", 0)
    scores = evaluate(run, ends, particles, settings.evaluation_replicates, stream.child("ends"))
    return Climbs(flown, ends, *scores)


def check_perturbation(model: Model, settings: If2Settings) -> str | None:
    once = dict.fromkeys(settings.once, 1.0)
    wrong = misnamed(model.space, "perturbation", settings.perturbation)
    return wrong or misnamed(model.space, "once", once)


def _surviving(
    run: Run, settings: If2Settings, schedule: Schedule, climbs: Climbs
) -> tuple[Climbs, int]:
    """The ends judged by enough particles for some filter to survive, and that number."""
    particles = _evaluation_particles(settings, schedule)
    most = _MOST_GROWTH * particles
    while np.isneginf(climbs.log_likelihoods).all():
        if particles >= most:
            raise FitError(
                f"every filter of {particles} particles collapsed at the points where IF2 ended. "
                "Raise `particles` and `evaluation_particles`, or lower `perturbation`."
            )
        particles *= 4
        stream = run.stream.child("ends", particles)
        scores = evaluate(run, climbs.ends, particles, settings.evaluation_replicates, stream)
        climbs = Climbs(climbs.flown, climbs.ends, *scores)
    return climbs, particles


def _polish_best(
    run: Run, settings: If2Settings, schedule: Schedule, climbs: Climbs, judging_particles: int
) -> tuple[Climbs, dict[int, Polished | None]]:
    """The climbs with their best ends polished, and by start what that found; None if it fell.

    The runner-up is polished too, since only a polished end can confirm another's height. Under a
    budget this may take half of what is left, and the best end comes first.
    """
    if not settings.polish:
        return climbs, {}
    space, particles = run.model.space, settings.polish_particles or schedule.particles
    affordable = run.affordable() / 2 / (particles * points_a_round(run.model))
    if (rounds := int(min(settings.polish, affordable))) < 1:
        return climbs, {}
    ends, heights, se = (values.copy() for values in climbs[1:])
    polishes: dict[int, Polished | None] = {}
    for start in np.argsort(-heights)[: 2 if affordable >= 2 * rounds else 1].tolist():
        means, stream = climbs.flown[start].means, run.stream.child("polish", start)
        free, visited = space.to_free(ends[start]), means[len(means) // 4 :]
        found = polish(run, free, visited, rounds, particles, stream)
        end = space.from_free(found.free)
        (height,), (error,) = evaluate(
            run, end[None], judging_particles, settings.evaluation_replicates, stream.child("end")
        )
        polishes[start] = found if height > heights[start] - _WORSE else None
        if polishes[start]:
            ends[start], heights[start], se[start] = end, height, error
    return Climbs(climbs.flown, ends, heights, se), polishes


def _evaluation_particles(settings: If2Settings, schedule: Schedule) -> int:
    return settings.evaluation_particles or 2 * schedule.particles


IF2 = Method(
    "if2",
    "Maximum likelihood by a Sobol search, iterated filtering and re-evaluation",
    if2,
    If2Settings,
    needs=[Capability.FILTER],
    check=check_perturbation,
)
