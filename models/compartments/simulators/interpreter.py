"""Running a phase of a program. Each instruction works on whole rows, so its own cost is small."""

from __future__ import annotations

from functools import cache

import numpy as np
from numba import types

from epiarena.models.compartments.simulators.calling import INDICES, NUMBERS, c_function, call
from epiarena.models.compartments.simulators.codes import WORDS, Op, Slot
from epiarena.models.compartments.simulators.frame import (
    Frame,
    add_scaled,
    are_sound,
    fill,
    row,
    run_block,
    set_scaled,
)
from epiarena.models.kernels.alias import move_by_table
from epiarena.models.kernels.bits import Key, subkey
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.elementary import LARGEST
from epiarena.models.kernels.moves import arrive_at_rate, move_at_rate, move_by_chance
from epiarena.models.kernels.pointers import Pointer, shifted

WIDEST_STRIDE = 128

_FRAME = types.NamedTuple(
    [
        *[INDICES] * 3,
        types.CPointer(types.uint64),
        *[NUMBERS] * 5,
        *[types.int64] * 5,
        types.float64,
    ],
    Frame,
)


@cache
def interpreter_address() -> int:
    return c_function(_interpret, _FRAME, types.int64, types.uint64, types.int64)


def _interpret(frame: Frame, phase: int, key: Key, lanes: int) -> int:
    for number in range(frame.phases[phase], frame.phases[phase + 1]):
        words = shifted(frame.code, number * WORDS)
        op, sound = words[0], True
        if op == Op.CALL:
            run_block(frame, words[1], lanes)
        elif op == Op.CHECK:
            sound = are_sound(frame, words[1], words[2], -LARGEST if words[3] else 0.0, lanes)
        elif op <= Op.DENSITY:
            sound = _distribution(frame, words, subkey(key, number), lanes)
        elif op <= Op.SPLIT:
            _move(frame, words, subkey(key, number), lanes)
        elif op == Op.ARRIVE:
            target, rates = row(frame, words[1]), row(frame, words[2])
            arrive_at_rate(subkey(key, number), rates, frame.clock[Slot.STEP.value], target, lanes)
        elif op == Op.APPORTION:
            _apportion(row(frame, words[1]), words[2] * frame.stride, words[3], lanes)
        else:
            add_scaled(row(frame, words[2]), 1.0, row(frame, words[1]), lanes)
            if op == Op.POUR:
                fill(row(frame, words[1]), 0.0, lanes)
        if not sound:
            return number + 1
    return 0


@inlined_routine
def _distribution(frame: Frame, words: Pointer, key: Key, lanes: int) -> bool:
    out, observed, cells = row(frame, words[2]), frame.observed, 0
    if words[0] == Op.DENSITY:
        observed = shifted(observed, int(frame.clock[Slot.ROW.value]) * frame.columns + words[7])
        cells = words[8]
        if cells > 1:
            lanes = cells
            set_scaled(out, 1.0, observed, cells)
        elif np.isnan(observed[0]):
            fill(out, 0.0, lanes)
            return True
        else:
            fill(out, observed[0], lanes)
    given = row(frame, words[3]), row(frame, words[4]), row(frame, words[5]), row(frame, words[6])
    call(words[1], (words[0], key, out, given, lanes))
    for cell in range(cells):
        out[cell] = 0.0 if np.isnan(observed[cell]) else out[cell]
    sound = True
    for lane in range(lanes):
        sound &= out[lane] == out[lane]
    return sound


@inlined_routine
def _move(frame: Frame, words: Pointer, key: Key, lanes: int) -> None:
    source, target, given = row(frame, words[1]), row(frame, words[2]), row(frame, words[3])
    table, step = words[4], frame.clock[Slot.STEP.value]
    if table >= 0 and (words[0] == Op.SPLIT or step == frame.step):
        move_by_table(key, frame.tables, table, source, target, lanes)
    elif words[0] == Op.SPLIT:
        move_by_chance(key, given, source, target, lanes)
    else:
        move_at_rate(key, given, step, source, target, lanes)


@inlined_routine
def _apportion(counts: Pointer, gap: int, rows: int, lanes: int) -> None:
    """Largest remainders first, and of equal ones the last, which is seldom the susceptibles'."""
    for lane in range(lanes):
        own = shifted(counts, lane)
        left_over = 0.0
        for place in range(rows):
            left_over += own[place * gap] % 1
        for _ in range(int(left_over + 0.5)):
            largest = 0
            for place in range(rows):
                if own[place * gap] % 1 >= own[largest * gap] % 1:
                    largest = place
            own[largest * gap] = np.ceil(own[largest * gap])
        for place in range(rows):
            own[place * gap] = np.floor(own[place * gap])
