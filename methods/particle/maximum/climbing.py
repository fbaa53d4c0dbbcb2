"""Climbing from several starts, and judging where each ends."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epiarena.methods.particle.maximum.polish import Polished, points_a_round, polish
from epiarena.methods.particle.maximum.settings import If2Settings
from epiarena.methods.particle.replicates import evaluate
from epiarena.methods.particle.swarm import Flown, Schedule, iterate
from epiarena.methods.run import Run, Stream
from epiarena.methods.runtime.budget import END
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError

# A polished end that falls by more than this, in log-likelihood, is not taken.
_WORSE = 1.5
_MOST_GROWTH = 16
# The share of a budget by which iterating ends.
_ITERATING_SHARE = 0.75


class Climbs(NamedTuple):
    """IF2 from several starts, each end judged by plain filters."""

    flown: list[Flown]
    ends: Floats
    """(starts, parameters), on the natural scale."""
    log_likelihoods: Floats
    se: Floats


def climb(
    run: Run,
    settings: If2Settings,
    schedule: Schedule,
    starts: Floats,
    stream: Stream,
    until: float = END,
) -> Climbs:
    """Iterated filtering from `starts` on the free scale, and plain filters at its ends."""
    flown = iterate(run, starts, schedule, stream.child("iterate"), _ITERATING_SHARE * until)
    averaged = settings.averaged or math.ceil(len(flown[0].means) / 3)
    free = np.array([each.means[-averaged:].mean(axis=0) for each in flown])
    ends, particles = run.model.space.from_free(free), _evaluation_particles(settings, schedule)
    run.report("re-evaluation", 0)
    scores = evaluate(run, ends, particles, settings.evaluation_replicates, stream.child("ends"))
    return Climbs(flown, ends, *scores)


def surviving(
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


def polish_best(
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
