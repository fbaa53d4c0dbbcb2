"""Markov moves that leave the ABC posterior unchanged (Marjoram et al. 2003).

On the straightened scale a move is a Crank-Nicolson step about a Student t, whose longest stride
is an independent draw, or a differential evolution jump, which can cross between modes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.methods.abc.distances.judge import Judge
from epiarena.methods.abc.mixing.straightening import Straightening
from epiarena.methods.abc.particles import Particles
from epiarena.methods.proposals import accepts
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats, Ints
from epiarena.models.interface import Model

STRIDES = np.array([1, 0.8, 0.5, 0.25, 0.1, 0.02])
JUMP = len(STRIDES)
KINDS = len(STRIDES) + 1
PROPOSED, SIMULATED, ACCEPTED, TRAVELLED = range(4)
"""The rows of a tally, which has a column for each kind of move."""


def empty_tally() -> Floats:
    return np.zeros((4, KINDS))


class Moves(NamedTuple):
    """A task: give each of `particles` this many steps."""

    particles: Particles
    steps: int
    tolerance: float
    judge: Judge
    straightening: Straightening
    guides: Floats
    """Other particles, straightened, whose differences make the jumps."""
    chances: Floats
    """Of each kind of move."""
    lookahead: int
    most_simulations: int
    stream: Stream


class Moved(NamedTuple):
    particles: Particles
    tally: Floats


def move(model: Model, task: Moves) -> Moved:
    """Where few proposals pass, a particle's next few are simulated together.

    It takes the first to pass and discards those after, which is the same chain in larger batches.
    """
    rng, particles = task.stream.rng(), Particles(*(array.copy() for array in task.particles))
    straight = task.straightening.forward(particles.points)
    log_prior = task.straightening.backward(straight)[1]
    remaining, tally = np.full(particles.size, task.steps), empty_tally()
    travel = np.zeros((particles.size, KINDS))
    while remaining.any():
        spare = task.most_simulations - tally[SIMULATED].sum() - remaining.sum()
        counts = np.minimum(remaining, task.lookahead)
        counts = counts if counts.sum() <= spare else np.minimum(remaining, 1)
        owners = np.repeat(np.arange(particles.size), counts)
        kinds = rng.choice(KINDS, len(owners), p=task.chances)
        proposed, log_ratio = _propose(straight[owners], kinds, task, rng)
        points, new_log_prior = task.straightening.backward(proposed)
        # The prior and the proposal can reject a move before any simulation is spent on it.
        uniforms = rng.random(len(owners))
        hopeful = np.flatnonzero(accepts(new_log_prior + log_ratio, log_prior[owners], uniforms))
        positions, passed = task.judge.passing(model, points[hopeful], task.tolerance, rng)
        accepted = hopeful[positions]

        travelled = np.sum((proposed[accepted] - straight[owners[accepted]]) ** 2, axis=1)
        tally[PROPOSED] += np.bincount(kinds, minlength=KINDS)
        tally[SIMULATED] += np.bincount(kinds[hopeful], minlength=KINDS)
        tally[ACCEPTED] += np.bincount(kinds[accepted], minlength=KINDS)
        np.add.at(travel, (owners[accepted], kinds[accepted]), travelled)
        remaining -= counts
        if len(accepted):
            movers, firsts = np.unique(owners[accepted], return_index=True)
            taken = accepted[firsts]
            remaining[movers] += np.cumsum(counts)[movers] - 1 - taken
            straight[movers], log_prior[movers] = proposed[taken], new_log_prior[taken]
            for array, new in zip(particles, passed, strict=True):
                array[movers] = new[firsts]
    # Travel counts for less the further a particle has gone, or the tails would be left to stick.
    credit = travel / (travel.sum(axis=1, keepdims=True) + straight.shape[1] / 4)
    tally[TRAVELLED] = credit.sum(axis=0)
    return Moved(particles, tally)


def _propose(
    current: Floats, kinds: Ints, task: Moves, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """New points, and the log of the chance of proposing the way back over the way there."""
    count, size = current.shape
    degrees, guides = task.straightening.degrees, task.guides
    stride = STRIDES[kinds % JUMP]
    radius = degrees + np.einsum("ij,ij->i", current, current)
    spread = stride * np.sqrt(radius / rng.chisquare(degrees + size, count))
    noise = rng.standard_normal(current.shape)
    proposed = np.sqrt(1 - stride**2)[:, None] * current + spread[:, None] * noise
    new_radius = degrees + np.einsum("ij,ij->i", proposed, proposed)
    log_ratio = (degrees + size) / 2 * np.log(new_radius / radius)

    jumping = np.flatnonzero(kinds == JUMP)
    ends = guides[rng.integers(len(guides), size=(2, len(jumping)))]
    proposed[jumping] = current[jumping] + ends[0] - ends[1] + 1e-6 * noise[jumping]
    log_ratio[jumping] = 0
    return proposed, log_ratio


def chances_from(tally: Floats) -> Floats:
    """Favour the kinds that went furthest for their cost (Fearnhead and Taylor 2013)."""
    proposals, simulations, _, travelled = tally
    merit = (travelled / (simulations + 0.1 * proposals + 1)) ** 2
    chances = merit / merit.sum() + 0.03 if merit.any() else np.ones(KINDS)
    return np.asarray(chances / chances.sum())
