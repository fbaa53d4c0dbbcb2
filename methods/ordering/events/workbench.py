"""What the compiled moves work on. Inside kernels, each array here is a flat pointer."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from epiarena.models.arrays import Floats, Ints
from epiarena.models.interface import Model
from epiarena.models.jumps import Workspace
from epiarena.models.kernels.bits import uniform
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.pointers import Pointer

CAPACITY = 40_000
"""No path with more events than this is proposed."""
NO_EVENT = CAPACITY
"""Ends a list of events. Its moved time is infinite."""

_FEWEST_SLICES = 20


class Timeline(NamedTuple):
    """The model's legs, cut into the slices of time that moves begin and end at."""

    slices: int
    kinds: int
    variables: int
    columns: int
    edges: Floats
    legs: Ints
    rows: Ints
    """The data row that is read as each slice ends, or -1."""
    carried: Floats
    """(slices, variables): 0 where a count of recent events is cleared as the slice begins."""
    reaches: Ints
    """For each edge, the last at which it can matter when the events before it happened."""
    changes: Floats
    touched: Ints
    """The variables that each kind changes, ended by -1, (kinds, variables + 1)."""
    amounts: Floats
    """What it adds to each of those."""
    observed: Floats


class Path(NamedTuple):
    """A sequence of events, with what is known of each slice so that moves can start there."""

    times: Floats
    kinds: Ints
    clocks: Floats
    """Each event's own rate, integrated from the start of its slice up to it."""
    firsts: Ints
    """The first event of each slice, and then the number of events."""
    states: Floats
    """(slices + 1, variables): the state at each edge."""
    exposures: Floats
    """(slices, kinds): each rate, integrated over the slice."""
    event_scores: Floats
    """The log density of each slice's events."""
    data_scores: Floats
    """The log density of the data that are read as each slice ends."""


class Tally(IntEnum):
    FAULT = 0
    RANDOM_NUMBERS = 1
    EVENTS = 2
    SLICES = 3
    OVERFLOWS = 4


class Bench(NamedTuple):
    timeline: Timeline
    model: Workspace
    old: Path
    new: Path
    """The proposal, which is written only from the slice where it departs from `old`."""
    penalties: Floats
    """By slice, what impossible data cost for each unit that they are out by. Only the search for
    a start makes them finite."""
    key: int
    tallies: Ints
    upcoming: Ints
    """Each kind's next event in the old path, or `NO_EVENT`."""
    successors: Ints
    """For each of the old path's events, the next of its kind, or `NO_EVENT`."""
    moved_times: Floats
    due: Floats
    """Each kind's next point of noise."""
    drawn: Floats
    """How far each kind's noise is known."""
    missed: Ints
    """For each column of the row last scored, whether its value was impossible."""


def new_bench(model: Model) -> Bench:
    timeline = timeline_of(model)
    return Bench(
        timeline,
        model.jumps().workspace(),
        _empty_path(timeline),
        _empty_path(timeline),
        penalties=np.full(timeline.slices, math.inf),
        key=0,
        tallies=np.zeros(len(Tally), np.int64),
        successors=np.empty(CAPACITY, np.int64),
        moved_times=np.full(CAPACITY + 1, math.inf),
        upcoming=np.empty(timeline.kinds, np.int64),
        due=np.empty(timeline.kinds),
        drawn=np.empty(timeline.kinds),
        missed=np.zeros(timeline.columns, np.int64),
    )


def timeline_of(model: Model) -> Timeline:
    jumps = model.jumps()
    lengths = np.array([leg.end - leg.start for leg in jumps.legs])
    pieces = np.ceil(_FEWEST_SLICES * lengths / (lengths.sum() or 1)).astype(np.int64)
    pieces = np.maximum(pieces, jumps.rows >= 0)
    ends = np.cumsum(pieces)
    kinds, variables = jumps.changes.shape
    edges, rows = np.empty(ends[-1] + 1), np.full(ends[-1], -1)
    carried = np.ones((ends[-1], variables))
    for leg, row, first, last in zip(jumps.legs, jumps.rows, ends - pieces, ends, strict=True):
        if last > first:
            edges[first : last + 1] = np.linspace(leg.start, leg.end, last - first + 1)
            rows[last - 1], carried[first, leg.cleared] = row, 0
    padded = np.pad(jumps.changes, [(0, 0), (0, 1)])
    order = np.argsort(padded == 0, axis=1)
    amounts = np.take_along_axis(padded, order, axis=1)
    return Timeline(
        *(len(rows), kinds, variables, len(model.data.columns)),
        edges=edges,
        legs=np.repeat(np.arange(len(pieces)), pieces),
        rows=rows,
        carried=carried,
        reaches=_reaches(carried, rows),
        changes=jumps.changes.astype(float),
        touched=np.where(amounts, order, -1),
        amounts=amounts.astype(float),
        observed=np.array(model.data.values, float, order="C"),
    )


def _reaches(carried: Floats, rows: Ints) -> Ints:
    """A count of recent events differs until it is next cleared; all else depends on totals."""
    reaches = np.arange(len(rows) + 1)
    for column in carried.T[~carried.all(axis=0)]:
        clearings = np.append(np.flatnonzero(column == 0), len(rows))
        reaches = np.maximum(
            reaches, clearings[np.searchsorted(clearings, np.arange(len(reaches)))]
        )
    return reaches


def _empty_path(timeline: Timeline) -> Path:
    slices = timeline.slices
    return Path(
        times=np.empty(CAPACITY + 1),
        kinds=np.empty(CAPACITY + 1, np.int64),
        clocks=np.empty(CAPACITY + 1),
        firsts=np.zeros(slices + 1, np.int64),
        states=np.zeros((slices + 1, timeline.variables)),
        exposures=np.zeros((slices, timeline.kinds)),
        event_scores=np.zeros(slices),
        data_scores=np.zeros(slices),
    )


def _as_pointers(context: Any, nested: Any) -> Any:
    def converted(kind: Any) -> Any:
        if isinstance(kind, types.BaseNamedTuple):
            return types.NamedTuple([converted(part) for part in kind], kind.instance_class)
        return types.CPointer(kind.dtype) if isinstance(kind, types.Array) else kind

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def convert(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.BaseNamedTuple):
                parts = [convert(x, builder.extract_value(value, i)) for i, x in enumerate(kind)]
                return context.make_tuple(builder, converted(kind), parts)
            is_array = isinstance(kind, types.Array)
            return context.make_array(kind)(context, builder, value).data if is_array else value

        return convert(nested, arguments[0])

    return converted(nested)(nested), generate


as_pointers: Callable[[Bench], Bench] = intrinsic(_as_pointers)
"""The same named tuples with a pointer for each array: far cheaper to pass, and to compile."""


@inlined_routine
def random_number(bench: Bench) -> float:
    bench.tallies[Tally.RANDOM_NUMBERS.value] += 1
    return uniform(bench.key, bench.tallies[Tally.RANDOM_NUMBERS.value])


@routine
def link_kinds(bench: Bench, low: int, high: int) -> None:
    """List some of the old path's events kind by kind, in `upcoming` and `successors`."""
    for kind in range(bench.timeline.kinds):
        bench.upcoming[kind] = NO_EVENT
    for event in range(high - 1, low - 1, -1):
        bench.successors[event] = bench.upcoming[bench.old.kinds[event]]
        bench.upcoming[bench.old.kinds[event]] = event


@routine
def copy(target: Pointer, source: Pointer, first: int, last: int) -> None:
    for place in range(first, last):
        target[place] = source[place]
