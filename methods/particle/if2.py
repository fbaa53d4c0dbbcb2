"""Maximum likelihood in three stages: a Sobol search, IF2 from its best points, re-evaluation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveInt

from epiarena.methods.budget import END
from epiarena.methods.method import Method
from epiarena.methods.particle.replicates import evaluate
from epiarena.methods.particle.search import (
    Search,
    by_parameter,
    misnamed,
    scored_table,
    start_spread,
)
from epiarena.methods.particle.swarm import Flown, Schedule, iterate, perturbations_an_iteration
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError, listed
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section
from epiarena.models.space import Space

# An iteration's perturbations at first add up to this share of each parameter's starting spread.
_FIRST_PERTURBATION = 0.5
_WHOLE_COOLING = 0.1
_MORE_PARTICLES = 5
_FEWEST_ITERATIONS = 10
# Two maxima this close in log-likelihood, beyond Monte Carlo error, count as the same.
_SAME_HEIGHT = 1.0
_AT_A_BOUND = 5.0
# Ends of one height make a ridge if they lie further apart than this share of the starting spread.
_RIDGE_LENGTH = 0.5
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
    joint: bool = False
    """Whether IF2 puts independent parts through one filter, which degenerates far sooner."""
    evaluation_particles: PositiveInt | None = None
    """By default twice IF2's."""
    evaluation_replicates: int = Field(default=10, ge=2)


class Climbs(NamedTuple):
    """IF2 from several starts, each end judged by plain filters."""

    flown: list[Flown]
    ends: Floats
    """(starts, parameters), on the natural scale."""
    log_likelihoods: Floats
    se: Floats


def if2(model: Model, settings: If2Settings, run: Run) -> Result:
    search = Search(run, settings.search_particles, settings.search_replicates)
    starts, _ = search.best(settings.starts, settings.search_points)
    asked, settings = settings, within_budget(run, settings, search.particles)
    schedule = schedule_of(model, settings, search.particles)
    climbs = climb(run, settings, schedule, starts, run.stream)
    best = int(climbs.log_likelihoods.argmax())
    estimate, particles = climbs.ends[best], _evaluation_particles(settings, schedule)
    if np.isneginf(climbs.log_likelihoods[best]):
        raise FitError(
            f"every filter of {particles} particles collapsed at the points where IF2 ended. "
            "Raise `particles` and `evaluation_particles`, or lower `perturbation`."
        )
    # The winner's figure is the highest of several noisy ones, so report one drawn afresh.
    replicates, stream = 3 * settings.evaluation_replicates, run.stream.child("winner")
    replicates = int(min(replicates, max(run.affordable() / particles, 2)))
    (log_likelihood,), (se,) = evaluate(run, estimate[None], particles, replicates, stream)
    doubts = _doubts(climbs, float(se))
    if (done := len(climbs.flown[0].means)) < min(asked.iterations, _FEWEST_ITERATIONS):
        doubts.append(f"The budget allowed only {done} iterations.")
    return Result(
        Target.MAXIMUM,
        model.space.names,
        estimate=estimate,
        converged=not doubts,
        warnings=[
            *doubts,
            *_ridge_warnings(model.space, climbs),
            *_bound_warnings(model.space, estimate),
        ],
        diagnostics={
            "log_likelihood": float(log_likelihood),
            "log_likelihood_se": float(se),
            "particles": schedule.particles,
            "starts_agreeing": len(_agreeing(climbs)),
        },
        traces={"perturbed_log_likelihood": np.array([f.log_likelihoods for f in climbs.flown])},
        tables={
            "search": search.table,
            "iterations": _iterations_table(model.space, starts, climbs),
            "ends": _ends_table(model.space, climbs),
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
    counts = perturbations_an_iteration(model, settings.joint)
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
    return misnamed(model.space, "perturbation", settings.perturbation)


def _evaluation_particles(settings: If2Settings, schedule: Schedule) -> int:
    return settings.evaluation_particles or 2 * schedule.particles


def _agreeing(climbs: Climbs) -> Floats:
    """The ends that reached the best one's height, itself included."""
    best, se = climbs.log_likelihoods.argmax(), np.fmin(climbs.se, _SAME_HEIGHT)
    allowed = _SAME_HEIGHT + 2 * np.hypot(se, se[best])
    return np.asarray(climbs.ends[climbs.log_likelihoods >= climbs.log_likelihoods[best] - allowed])


def _doubts(climbs: Climbs, se: float) -> list[str]:
    doubts = []
    if len(climbs.ends) == 1:
        doubts.append("With one start, nothing confirms that this is the maximum.")
    elif len(_agreeing(climbs)) == 1:
        doubts.append(
            f"Only the best of the {len(climbs.ends)} starts reached this log-likelihood, so it "
            "may not be the maximum. Raise `starts` or `iterations`."
        )
    if not se <= _SAME_HEIGHT / 2:
        doubts.append(
            "The re-evaluated log-likelihood is too noisy to rank the starts by. "
            "Raise `evaluation_particles`."
        )
    return doubts


def _ridge_warnings(space: Space, climbs: Climbs) -> list[str]:
    ends = _agreeing(climbs)
    far = np.flatnonzero(np.ptp(space.to_free(ends), axis=0) > _RIDGE_LENGTH * start_spread(space))
    ranges = [f"{space.names[i]} ({ends[:, i].min():.4g} to {ends[:, i].max():.4g})" for i in far]
    if not ranges:
        return []
    return [
        f"Starts that fit equally well ended far apart in {listed(ranges)}. The likelihood has a "
        "ridge, which may be longer still: profile these before quoting them."
    ]


def _bound_warnings(space: Space, estimate: Floats) -> list[str]:
    boxed = np.isfinite(space.low) & np.isfinite(space.high) & ~space.discrete
    pressed = boxed & (np.abs(space.to_free(estimate)) > _AT_A_BOUND)
    if not pressed.any():
        return []
    names = listed(np.array(space.names)[pressed])
    return [f"The estimate of {names} is at a bound of its prior; the maximum may lie beyond."]


def _ends_table(space: Space, climbs: Climbs) -> pd.DataFrame:
    table = scored_table(space, climbs.ends, climbs.log_likelihoods, climbs.se)
    table.insert(0, "start", table.index + 1, allow_duplicates=True)
    return table.sort_values("log_likelihood", ascending=False, ignore_index=True)


def _iterations_table(space: Space, starts: Floats, climbs: Climbs) -> pd.DataFrame:
    """Each swarm's mean by iteration, from its starting point at iteration 0."""
    means = np.concatenate([starts[:, None], [each.means for each in climbs.flown]], axis=1)
    start, iteration = np.indices(means.shape[:2]).reshape(2, -1)
    values = space.from_free(means).reshape(-1, len(space))
    perturbed = np.ravel([[np.nan, *each.log_likelihoods] for each in climbs.flown])
    named = dict(zip(space.names, values.T, strict=True))
    return pd.DataFrame(
        {"start": start + 1, "iteration": iteration, **named, "perturbed_log_likelihood": perturbed}
    )


IF2 = Method(
    "if2",
    "Maximum likelihood by a Sobol search, iterated filtering and re-evaluation",
    if2,
    If2Settings,
    needs=[Capability.FILTER],
    check=check_perturbation,
)
