"""Gillespie's direct method, with a block of particles taking one event each at a time."""

from __future__ import annotations

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.compartments.simulators.codes import RUNAWAY, Phase, Slot
from epiarena.models.compartments.simulators.frame import (
    Frame,
    Shape,
    add_scaled,
    fill,
    row,
    run,
)
from epiarena.models.kernels.bits import Key, subkey, uniform
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.elementary import log
from epiarena.models.kernels.packs import select
from epiarena.models.kernels.pointers import Pointer

MOST_EVENTS = 10**8
"""For one particle in one leg; more means that the population has exploded."""

_VECTOR = 8


@routine
def simulate_events(
    frame: Frame, shape: Shape, effects: Ints, swaps: Ints, end: float, key: Key, lanes: int
) -> int:
    """`effects` lists (flow, row, change) in order of flow. `swaps` is room for `lanes` pairs."""
    now, level = row(frame, shape.spare), row(frame, shape.spare + 1)
    fill(now, frame.clock[Slot.TIME.value], lanes)
    active, swapped, status = lanes, 0, RUNAWAY
    for turn in range(MOST_EVENTS):
        failed = run(frame, Phase.RATES.value, key, active)
        if failed or not _add_up_flows(frame, shape, level, active):
            status = failed or run(frame, Phase.VERIFY.value, key, active) or RUNAWAY
            break
        stream, unfinished = subkey(key, turn), 0
        for lane in range(active):
            now[lane] -= log(uniform(stream, 2 * lane)) / level[lane]
            happens = now[lane] < end
            level[lane] = select(happens, level[lane] * uniform(stream, 2 * lane + 1), -1.0)
            unfinished += happens
        if not unfinished:
            status = 0
            break
        _apply_events(frame, shape, effects, level, active)
        # Moving finished lanes aside costs a pass over every row, which a short leg cannot repay.
        if turn >= _VECTOR and 3 * unfinished + 2 * _VECTOR <= 2 * active:
            swapped = _gather_unfinished(frame, shape, swaps, swapped, end, active)
            active = min(active, -(-unfinished // _VECTOR) * _VECTOR)
    for number in range(swapped - 1, -1, -1):
        _swap_lanes(frame, shape.rows, swaps[number, 0], swaps[number, 1])
    return status


@inlined_routine
def _add_up_flows(frame: Frame, shape: Shape, total: Pointer, lanes: int) -> bool:
    fill(total, 0.0, lanes)
    sound = True
    for flow in range(shape.flow_rows):
        rates = row(frame, shape.flows + flow)
        for lane in range(lanes):
            total[lane] += rates[lane]
            sound &= (rates[lane] >= 0) & (rates[lane] < np.inf)
    return sound


@inlined_routine
def _apply_events(frame: Frame, shape: Shape, effects: Ints, level: Pointer, lanes: int) -> None:
    """Each lane takes the flow that its `level` falls in, as the flows are subtracted in turn."""
    taken = row(frame, shape.spare + 2)
    effect = 0
    for flow in range(shape.flow_rows):
        rates = row(frame, shape.flows + flow)
        for lane in range(lanes):
            taken[lane] = select((level[lane] >= 0) & (level[lane] < rates[lane]), 1.0, 0.0)
            level[lane] -= rates[lane]
        while effect < len(effects) and effects[effect, 0] == flow:
            add_scaled(row(frame, effects[effect, 1]), float(effects[effect, 2]), taken, lanes)
            effect += 1


@inlined_routine
def _gather_unfinished(
    frame: Frame, shape: Shape, swaps: Ints, swapped: int, end: float, lanes: int
) -> int:
    now, front, back = row(frame, shape.spare), 0, lanes - 1
    while front < back:
        if now[front] < end:
            front += 1
        elif now[back] >= end:
            back -= 1
        else:
            _swap_lanes(frame, shape.rows, front, back)
            swaps[swapped, 0], swaps[swapped, 1] = front, back
            swapped += 1
    return swapped


@inlined_routine
def _swap_lanes(frame: Frame, rows: int, first: int, second: int) -> None:
    for number in range(rows):
        values = row(frame, number)
        values[first], values[second] = values[second], values[first]
