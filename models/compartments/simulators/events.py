"""Gillespie's direct method, with a block of particles taking one event each at a time."""

from __future__ import annotations

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.compartments.simulators.codes import RUNAWAY, Phase, Slot
from epiarena.models.compartments.simulators.frame import (
    Frame,
    Shape,
    fill,
    row,
    run,
)
from epiarena.models.kernels.bits import Key, subkey, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.elementary import shifted_log
from epiarena.models.kernels.packs import (
    WIDTH,
    anywhere,
    how_many,
    load,
    select,
    spread,
    store,
)
from epiarena.models.kernels.pointers import Pointer

MOST_EVENTS = 10**8
"""For one particle in one leg; more means that the population has exploded."""


@routine
def simulate_events(
    frame: Frame, shape: Shape, effects: Ints, swaps: Ints, end: float, key: Key, lanes: int
) -> int:
    """`effects` lists (flow, row, change) in order of flow. `swaps` is room for `lanes` pairs."""
    fill(row(frame, shape.spare), frame.clock[Slot.TIME.value], lanes)
    active, swapped, status = lanes, 0, RUNAWAY
    for turn in range(MOST_EVENTS):
        failed = run(frame, Phase.RATES.value, key, active)
        unfinished = (
            -1 if failed else _take_turn(frame, shape, effects, end, subkey(key, turn), active)
        )
        if unfinished < 0:
            status = failed or run(frame, Phase.VERIFY.value, key, active) or RUNAWAY
            break
        if not unfinished:
            status = 0
            break
        # Moving finished lanes aside costs a pass over every row, which a short leg cannot repay.
        is_worthwhile = turn >= 8 and active > WIDTH and 3 * unfinished + WIDTH <= 2 * active
        if is_worthwhile and swapped + active // 2 <= len(swaps):
            swapped = _gather_unfinished(frame, shape, swaps, swapped, end, active)
            active = -(-unfinished // WIDTH) * WIDTH
    for number in range(swapped - 1, -1, -1):
        _swap_lanes(frame, shape.rows, swaps[number, 0], swaps[number, 1])
    return status


@inlined_routine
def _take_turn(frame: Frame, shape: Shape, effects: Ints, end: float, key: Key, lanes: int) -> int:
    """One event in each lane that has time for it. Returns how many did, or -1 for a bad rate."""
    now, levels, unfinished = row(frame, shape.spare), row(frame, shape.spare + 1), 0
    for lane in range(0, lanes, WIDTH):
        total = spread(0.0)
        for flow in range(shape.flow_rows):
            rate = load(row(frame, shape.flows + flow), lane, lanes)
            total = select(rate < 0.0, np.nan, total + rate)
        if anywhere(~(total < np.inf)):
            return -1
        time = load(now, lane, lanes) - shifted_log(uniform_pack(key, lane), 0.0) / total
        store(now, lane, lanes, time)
        store(levels, lane, lanes, select(time < end, total * uniform_pack(key, lane + 1), -1.0))
        unfinished += how_many(time < end)
    if unfinished:
        _apply_events(frame, shape, effects, levels, lanes)
    return unfinished


@inlined_routine
def _apply_events(frame: Frame, shape: Shape, effects: Ints, levels: Pointer, lanes: int) -> None:
    """Each lane takes the flow that its level falls in, as the flows are subtracted in turn."""
    for lane in range(0, lanes, WIDTH):
        level, effect = load(levels, lane, lanes), 0
        for flow in range(shape.flow_rows):
            rate = load(row(frame, shape.flows + flow), lane, lanes)
            is_taken = (level >= 0.0) & (level < rate)
            level -= rate
            while effect < len(effects) and effects[effect, 0] == flow:
                counts = row(frame, effects[effect, 1])
                count = load(counts, lane, lanes)
                store(counts, lane, lanes, select(is_taken, count + effects[effect, 2], count))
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
