"""Iterated filtering, IF2 (Ionides et al. 2015): each particle carries parameters that wander.

Independent parts are filtered in turn, each resampling only the parameters that can affect it.
One joint filter would need as many particles as theirs multiplied together.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epiarena.methods.particle.filtering import Filter, filters_of
from epiarena.methods.particle.resampling import resample
from epiarena.methods.particle.wandering import wander
from epiarena.methods.run import Run, Stream, fresh_key, fresh_keys
from epiarena.methods.runtime.budget import END
from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.interface import Capability, Model
from epiarena.models.limits import require_room_for_particles

_ITERATIONS_A_TASK = 10


class Schedule(NamedTuple):
    iterations: int
    particles: int
    sd: Floats
    """Each parameter's perturbation on the free scale, before cooling; zero holds it still."""
    adaptive: Bools
    """The parameters whose sd shrinks, during the first half, to suit the likelihood's width."""
    cooling: float
    """What one iteration multiplies the sds by."""
    joint: bool
    once: tuple[int, ...] = ()
    """The parameters to perturb only as a pass begins, as those of the starting state are."""


class Swarm(NamedTuple):
    free: Floats
    """(parameters, particles)."""
    sd: Floats


class Flight(NamedTuple):
    swarm: Swarm
    schedule: Schedule
    first: int
    length: int
    stream: Stream


class Flown(NamedTuple):
    swarm: Swarm
    means: Floats
    """The swarm's mean after each iteration, (iterations, parameters)."""
    log_likelihoods: Floats
    """Of the perturbed model, which is not the one being fitted."""


def iterate(
    run: Run, starts: Floats, schedule: Schedule, stream: Stream, until: float = END
) -> list[Flown]:
    """IF2 from each start on the free scale, until at most that share of the budget is spent."""
    require_room_for_particles(starts.size, schedule.particles)
    swarms = [Swarm(free[:, None].repeat(schedule.particles, 1), schedule.sd) for free in starts]
    means, log_likelihoods = [], []
    for first, length in run.stretches(schedule.iterations, _ITERATIONS_A_TASK, until):
        run.report("iterated filtering", first, schedule.iterations)
        flights = [
            Flight(s, schedule, first, length, stream.child(i, first)) for i, s in enumerate(swarms)
        ]
        flown = run.map(fly, flights)
        swarms = [each.swarm for each in flown]
        means.append([each.means for each in flown])
        log_likelihoods.append([each.log_likelihoods for each in flown])
    histories = np.concatenate(means, axis=1), np.concatenate(log_likelihoods, axis=1)
    return [Flown(*each) for each in zip(swarms, *histories, strict=True)]


def fly(model: Model, flight: Flight) -> Flown:
    """A few iterations of one swarm."""
    (free, sd), schedule, first, length, stream = flight
    free, rng, parts = free.copy(), stream.rng(), _parts(model, schedule.joint)
    counts = perturbations_an_iteration(model, schedule.joint, schedule.once)
    means, log_likelihoods = [], []
    for iteration in range(first, first + length):
        before, cooled = free.mean(axis=1, keepdims=True), schedule.cooling**iteration
        passes = [
            _filter_perturbed(model, part, free, sd * cooled, schedule, rng) for part in parts
        ]
        means.append(free.mean(axis=1))
        log_likelihoods.append(sum(passes))
        if iteration < schedule.iterations / 2:
            # Where the likelihood is much narrower than the perturbations, it undoes them, and
            # the swarm ends nearer to where it began than a free random walk would.
            travelled = np.mean((free - before) ** 2, axis=1) / (counts * cooled**2)
            suited = np.minimum(np.sqrt((sd**2 + travelled) / 2), schedule.sd)
            sd = np.where(schedule.adaptive, suited, sd)
    return Flown(Swarm(free, sd), np.array(means), np.array(log_likelihoods))


def perturbations_an_iteration(model: Model, joint: bool, once: tuple[int, ...]) -> Floats:
    """How many times each parameter is perturbed; 1 for one that affects nothing."""
    counts = np.zeros(len(model.space))
    for part in _parts(model, joint):
        influences, wandering = _roles(part, once)
        counts[influences] += np.where(wandering, len(model.data.times), 1)
    return np.maximum(counts, 1)


def _filter_perturbed(
    model: Model,
    part: Filter,
    free: Floats,
    sd: Floats,
    schedule: Schedule,
    rng: np.random.Generator,
) -> float:
    """One pass through one part's data, which moves `free` in place."""
    process, particles, rows = part.process, schedule.particles, len(part.process.data.times)
    influences, wandering = _roles(part, schedule.once)
    first_sd, later_sd = sd[influences], sd[influences] * wandering
    keys, own = fresh_keys(rng, 3 * rows + 1), free[influences]
    parents, scale, total = np.arange(particles), part.space.free_scale, 0.0
    theta = np.empty(free.shape[::-1])
    if len(influences) < len(free):
        theta[:] = part.space.from_free(free.T)
    for row in range(rows):
        cooled = (later_sd if row else first_sd) * schedule.cooling ** ((row + 1) / rows)
        own = wander(own, parents, cooled, keys.pop(), scale, influences, theta)
        if row == 0:
            states = process.start(theta, particles, keys.pop())
        journey = states, parents, theta, row
        states, log_densities = process.weigh(*journey, keys.pop())
        parents, (log_mean,), _ = resample(log_densities, particles, keys.pop())
        total += log_mean
        if not math.isfinite(log_mean):
            part.refuse_faults(log_densities, theta, row)
            parents = np.arange(particles)
            if not model.lacks(Capability.ADVANCE):
                states, simulated = process.measure(*journey, fresh_key(rng))
                parents = _nearest(simulated, process.data.values[row], rng)
    free[influences] = own[:, parents]
    return total


def _nearest(simulated: Floats, observed: Floats, rng: np.random.Generator) -> Ints:
    """Parents for a row that no particle explains, favouring those that came close.

    Were such rows only skipped, the others could lead the swarm ever further from explaining them.
    """
    gaps = np.nan_to_num(np.abs(simulated - observed[:, None]))
    scores = -gaps / np.maximum(gaps.std(axis=1, keepdims=True), 1e-9)
    return resample(np.ascontiguousarray(scores), scores.shape[1], fresh_key(rng))[0]


def _parts(model: Model, joint: bool) -> list[Filter]:
    return [Filter(model, model.process())] if joint else filters_of(model)


def _roles(part: Filter, once: tuple[int, ...]) -> tuple[Ints, Bools]:
    """The parameters that affect a part, and which of them go on wandering after its start."""
    return part.influences, ~np.isin(part.influences, [*part.process.starting_only, *once])
