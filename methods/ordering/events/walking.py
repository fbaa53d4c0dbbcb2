"""Advancing one chain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiarena.methods.ordering.chains import Segment
from epiarena.methods.ordering.events.moves import Lattice, Plan, Record, carry_out
from epiarena.methods.ordering.events.planning import (
    Move,
    Tuning,
    draw_plan,
    draw_spacing,
    lay_lattice,
)
from epiarena.methods.ordering.events.workbench import CAPACITY, Bench, Tally, new_bench
from epiarena.methods.run import fresh_key
from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import FitError
from epiarena.models.interface import Model
from epiarena.models.meter import count_simulations

MOVES_PER_SWEEP = 40
MOST_EVENTS = CAPACITY // 2
"""A chain that stays below this has not been held back by the room for its proposals."""

_SWEEPS_PER_PLAN = 150
_WORK_PER_EVENT, _WORK_PER_SLICE = 3e-8, 2e-7


class Position(NamedTuple):
    free: Floats
    start_key: int
    times: Floats
    kinds: Ints


class Walk(NamedTuple):
    """A chain after each of some sweeps, and what they took."""

    end: Position
    free: Floats
    sizes: Ints
    data_scores: Floats
    tried: Ints
    accepted: Ints
    resized: Floats
    """Sums of squared changes in the number of events. These three are by `Move`."""
    work: float
    overflows: int


def walk(model: Model, segment: Segment[Position, Tuning]) -> Walk:
    bench, position, pieces = new_bench(model), segment.position, []
    for done in range(0, segment.sweeps, _SWEEPS_PER_PLAN):
        sweeps, rng = min(_SWEEPS_PER_PLAN, segment.sweeps - done), segment.stream.rng(done)
        pieces.append(walk_once(model, bench, position, segment.tuning, sweeps, rng))
        position = pieces[-1].end
    return joined(pieces)


def joined(walks: Sequence[Walk]) -> Walk:
    ends, free, sizes, data_scores, *totals = zip(*walks, strict=True)
    traces = map(np.concatenate, (free, sizes, data_scores))
    return Walk._make([ends[-1], *traces, *map(sum, totals)])


def walk_once(
    model: Model,
    bench: Bench,
    position: Position,
    tuning: Tuning,
    sweeps: int,
    rng: np.random.Generator,
) -> Walk:
    """Sweeps on one lattice, by one plan."""
    spacing = draw_spacing(tuning, rng)
    lattice, points = lay_lattice(model.space, position.free, position.start_key, spacing, rng)
    plan, chosen = draw_plan(bench.timeline, tuning, spacing, sweeps * MOVES_PER_SWEEP, rng)
    record = run_plan(model, bench._replace(key=fresh_key(rng)), position, lattice, plan, sweeps)
    assert record, "a chain never accepts an impossible path"
    if record.sizes[-1] > MOST_EVENTS:
        raise too_many_events()
    free = np.take_along_axis(points, record.places, axis=0)
    resizes = np.diff(record.sizes, prepend=len(position.times))
    return Walk(
        position_on(bench, free[-1], int(lattice.places[-1])),
        free,
        record.sizes[MOVES_PER_SWEEP - 1 :: MOVES_PER_SWEEP].copy(),
        record.data_scores,
        tried=np.bincount(chosen, minlength=len(Move)),
        accepted=np.bincount(chosen[record.accepted], minlength=len(Move)),
        resized=np.bincount(chosen, resizes**2.0, len(Move)).astype(float),
        work=float(
            bench.tallies[[Tally.EVENTS, Tally.SLICES]] @ [_WORK_PER_EVENT, _WORK_PER_SLICE]
        ),
        overflows=int(bench.tallies[Tally.OVERFLOWS]),
    )


def run_plan(
    model: Model, bench: Bench, position: Position, lattice: Lattice, plan: Plan, sweeps: int
) -> Record | None:
    """Leaves the last path in `bench.old`. Returns None if `position` is impossible."""
    size = len(position.times)
    bench.new.times[: size + 1] = np.append(position.times, math.inf)
    bench.new.kinds[:size] = position.kinds
    bench.tallies[:] = 0
    record = Record(
        accepted=np.zeros(len(plan.moves), bool),
        places=np.zeros((sweeps, len(position.free)), np.int64),
        sizes=np.zeros(len(plan.moves), np.int64),
        data_scores=np.zeros(sweeps),
    )
    is_possible = carry_out(bench, plan, lattice, record)
    if status := int(bench.tallies[Tally.FAULT]):
        raise model.jumps().fault(bench.model, status)
    count_simulations(bench.tallies[Tally.SLICES] / bench.timeline.slices)
    return record if is_possible else None


def position_on(bench: Bench, free: Floats, start_key: int) -> Position:
    size = bench.old.firsts[-1]
    return Position(free, start_key, bench.old.times[:size].copy(), bench.old.kinds[:size].copy())


def too_many_events() -> FitError:
    return FitError(
        f"the epidemic has over {MOST_EVENTS:,} events, too many to put in order; try pmmh"
    )
