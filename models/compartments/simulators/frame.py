"""What a simulator has at hand while it runs one block of particles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.models.compartments.simulators.calling import call
from epiarena.models.compartments.simulators.codes import WORDS, Op, Slot
from epiarena.models.kernels.bits import Key
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.elementary import LARGEST
from epiarena.models.kernels.packs import WIDTH, anywhere, load, store
from epiarena.models.kernels.pointers import Pointer, shifted


class Shape(NamedTuple):
    """A program's sizes, and where its rows are. The state comes first in the workspace."""

    method: int
    stride: int
    rows: int
    state_rows: int
    moving_rows: int
    """The part of the state that flows change."""
    base: int
    """The ODE's copy of that part, as the step began."""
    flows: int
    flow_rows: int
    slopes: int
    """Room for combinations of flows."""
    spare: int
    """Three rows that any simulator may use."""
    totals: int
    """Each data column's sum over the period so far."""
    readings: int
    """Each data column's log density or simulated value."""


class Frame(NamedTuple):
    code: Pointer
    phases: Pointer
    links: Pointer
    tables: Pointer
    work: Pointer
    fixed: Pointer
    timed: Pointer
    clock: Pointer
    observed: Pointer
    interpreter: int
    expressions: int
    stride: int
    era_width: int
    columns: int
    step: float
    """The step that the alias tables were built for."""


@inlined_routine
def row(frame: Frame, number: int) -> Pointer:
    return shifted(frame.work, number * frame.stride)


@inlined_routine
def run(frame: Frame, phase: int, key: Key, lanes: int) -> int:
    """Run one phase. Returns 0, or one more than the number of the instruction that failed."""
    first = frame.phases[phase]
    words = shifted(frame.code, first * WORDS)
    if frame.phases[phase + 1] == first + 1 and words[0] == Op.CALL:
        # Entering the interpreter can cost as much as a short block.
        return run_block(frame, words[1], lanes)
    return call(frame.interpreter, (frame, np.int64(phase), np.uint64(key), np.int64(lanes)))


@inlined_routine
def run_block(frame: Frame, block: int, lanes: int) -> int:
    """Run a block of the model's compiled expressions, which cannot fail."""
    timed = shifted(frame.timed, int(frame.clock[Slot.ERA.value]) * frame.era_width)
    arguments = (block, frame.work, frame.fixed, timed, frame.links, frame.clock, np.int64(lanes))
    return call(frame.expressions, arguments)


@inlined_routine
def are_sound(frame: Frame, first: int, rows: int, least: float, lanes: int) -> bool:
    """Whether all numbers in these rows lie between `least` and the largest finite one."""
    if lanes == frame.stride:
        rows, lanes = 1, rows * lanes
    for number in range(rows):
        for lane in range(0, lanes, WIDTH):
            values = load(row(frame, first + number), lane, lanes)
            if anywhere(~((values >= least) & (values <= LARGEST))):
                return False
    return True


@inlined_routine
def fill(target: Pointer, value: float, count: int) -> None:
    for i in range(count):
        target[i] = value


@inlined_routine
def set_scaled(target: Pointer, weight: float, source: Pointer, count: int) -> None:
    for i in range(0, count, WIDTH):
        store(target, i, count, weight * load(source, i, count))


@inlined_routine
def add_scaled(target: Pointer, weight: float, source: Pointer, count: int) -> None:
    for i in range(0, count, WIDTH):
        store(target, i, count, load(target, i, count) + weight * load(source, i, count))
