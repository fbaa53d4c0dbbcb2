"""Carrying blocks of particles along a schedule. A block's workspace stays in the cache."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiarena.models.arrays import Floats, Ints
from epiarena.models.compartments.simulators.codes import Method, Phase, Slot
from epiarena.models.compartments.simulators.events import simulate_events
from epiarena.models.compartments.simulators.frame import (
    Frame,
    Shape,
    add_scaled,
    fill,
    row,
    run,
    set_scaled,
)
from epiarena.models.compartments.simulators.ode import dormand_prince, runge_kutta
from epiarena.models.kernels.bits import Key, subkey
from epiarena.models.kernels.compiling import inlined_routine, kernel, routine
from epiarena.models.kernels.pointers import Pointer, pointer_to, shifted

_CLOCK_SIZE = 8
_CACHE_LINE = 64


class Machine(NamedTuple):
    """A compiled model, with its schedule and data."""

    interpreter: int
    expressions: int
    """The addresses of two C functions."""
    step: float
    code: Ints
    phases: Ints
    links: Ints
    tables: NDArray[np.uint64]
    fixed: Floats
    timed: Floats
    inputs: Ints
    """(row, column of theta); a column of -1 means the matching one of `input_values`."""
    input_values: Floats
    effects: Ints
    windows: Ints
    """(bit, first row, rows) of each count that is cleared as its window opens."""
    reported: Ints
    legs: NDArray[Any]
    observed: Floats
    additions: Ints
    """(first column, first row, rows) of what a reading adds to the totals of the period."""
    first_additions: Ints
    """Where each reading's additions start. Empty if the data are not summed over periods."""


class Job(NamedTuple):
    first_leg: int
    last_leg: int
    begins: bool
    """Whether to draw the starting states, or else take them from `states`."""
    reading: int
    """The phase that turns arguments into readings."""
    first_row: int
    """The data row that `readings` starts at, or -1 to add up all rows in one."""
    key: int
    particles: int


@kernel
def advance(
    machine: Machine,
    shape: Shape,
    job: Job,
    first_block: int,
    last_block: int,
    theta: Floats,
    states: Floats,
    parents: Ints,
    new_states: Floats,
    readings: Floats,
    reports: Floats,
) -> tuple[int, int, float, Floats]:
    """Returns the status and, for explaining a failure, the block, time and workspace.

    `parents` and `new_states` may be empty. `readings` and `reports` are (times, cells, particles).
    """
    size = shape.rows * shape.stride
    memory = np.zeros(size + _CLOCK_SIZE + _CACHE_LINE // 8)
    skip = int(-memory.ctypes.data % _CACHE_LINE) // 8
    work = memory[skip : skip + size]
    swaps = np.empty((shape.stride, 2), np.int64)
    frame = Frame(
        pointer_to(machine.code),
        pointer_to(machine.phases),
        pointer_to(machine.links),
        pointer_to(machine.tables),
        pointer_to(work),
        pointer_to(machine.fixed),
        pointer_to(machine.timed),
        shifted(pointer_to(work), size),
        pointer_to(machine.observed),
        machine.interpreter,
        machine.expressions,
        shape.stride,
        machine.timed.shape[1],
        machine.observed.shape[1],
        machine.step,
    )
    for block in range(first_block, last_block):
        first = block * shape.stride
        lanes = min(shape.stride, job.particles - first)
        if block > first_block and (job.begins or lanes < shape.stride):
            work[:] = 0
        _load(frame, machine, theta, states, parents, first, lanes)
        key = subkey(job.key, block)
        status = _travel(frame, machine, shape, job, swaps, readings, reports, key, first, lanes)
        if status:
            return status, block, frame.clock[Slot.TIME.value], work
        for number in range(len(new_states)):
            set_scaled(pointer_to(new_states[number, first:]), 1.0, row(frame, number), lanes)
    return 0, 0, 0.0, work


@inlined_routine
def _load(
    frame: Frame,
    machine: Machine,
    theta: Floats,
    states: Floats,
    parents: Ints,
    first: int,
    lanes: int,
) -> None:
    for number in range(len(machine.inputs)):
        values, column = row(frame, machine.inputs[number, 0]), machine.inputs[number, 1]
        if column < 0 or len(theta) == 1:
            fill(values, machine.input_values[number] if column < 0 else theta[0, column], lanes)
        else:
            for lane in range(lanes):
                values[lane] = theta[first + lane, column]
    for number in range(len(states)):
        values, stored = row(frame, number), pointer_to(states[number])
        if len(parents):
            chosen = pointer_to(parents[first:])
            for lane in range(lanes):
                values[lane] = stored[chosen[lane]]
        else:
            set_scaled(values, 1.0, shifted(stored, first), lanes)


@routine
def _travel(
    frame: Frame,
    machine: Machine,
    shape: Shape,
    job: Job,
    swaps: Ints,
    readings: Floats,
    reports: Floats,
    key: Key,
    first: int,
    lanes: int,
) -> int:
    clock, trial_step = frame.clock, np.inf
    clock[Slot.ERA.value] = -1
    if job.begins:
        clock[Slot.TIME.value] = machine.legs[0].start
        status = _enter_era(frame, 0, lanes) or run(frame, Phase.START.value, key, lanes)
        if status:
            return status
    for number in range(job.first_leg, job.last_leg):
        leg, stream = machine.legs[number], subkey(key, -1 - number)
        clock[Slot.TIME.value] = leg.start
        for window in machine.windows:
            if leg.opens >> window[0] & 1:
                fill(row(frame, window[1]), 0.0, window[2] * frame.stride)
        status = _enter_era(frame, leg.era, lanes)
        if status or leg.end == leg.start:
            pass
        elif shape.method == Method.STEPS:
            status = _take_steps(frame, leg.step, leg.steps, subkey(stream, 0), lanes)
        elif shape.method == Method.EVENTS:
            own = subkey(stream, 0)
            status = simulate_events(frame, shape, machine.effects, swaps, leg.end, own, lanes)
        elif shape.method == Method.RUNGE_KUTTA:
            status = runge_kutta(frame, shape, leg.end, leg.step, leg.steps, lanes)
        else:
            trial_step = min(trial_step, leg.end - leg.start)
            status, trial_step = dormand_prince(frame, shape, leg.end, trial_step, lanes)
        if status:
            return status

        clock[Slot.TIME.value] = leg.end
        if leg.day >= 0:
            clock[Slot.DAY.value] = leg.day
            status = run(frame, Phase.DAY.value, subkey(stream, 1), lanes)
        if not status and (leg.reading >= 0 or leg.report >= 0):
            status = _enter_era(frame, leg.reading_era, lanes)
        if not status and leg.reading >= 0:
            own = subkey(stream, 2)
            status = _read(frame, machine, shape, job, leg, readings, own, first, lanes)
        if not status and leg.report >= 0:
            status = run(frame, Phase.REPORT.value, subkey(stream, 3), lanes)
            for cell, source in enumerate(machine.reported):
                out = pointer_to(reports[leg.report, cell, first:])
                set_scaled(out, 1.0, row(frame, source), lanes)
        if status:
            return status
    return 0


@inlined_routine
def _enter_era(frame: Frame, era: int, lanes: int) -> int:
    if frame.clock[Slot.ERA.value] == era:
        return 0
    frame.clock[Slot.ERA.value] = era
    return run(frame, Phase.HOIST.value, 0, lanes)


@inlined_routine
def _take_steps(frame: Frame, step: float, steps: int, key: Key, lanes: int) -> int:
    start = frame.clock[Slot.TIME.value]
    frame.clock[Slot.STEP.value] = step
    for number in range(steps):
        frame.clock[Slot.TIME.value] = np.rint((start + number * step) * 1e9) / 1e9
        status = run(frame, Phase.MOVE.value, subkey(key, number), lanes)
        if status:
            return status
    return 0


@inlined_routine
def _read(
    frame: Frame,
    machine: Machine,
    shape: Shape,
    job: Job,
    leg: Any,
    readings: Floats,
    key: Key,
    first: int,
    lanes: int,
) -> int:
    status = run(frame, Phase.ARGUMENTS.value, key, lanes)
    if status:
        return status
    starts = machine.first_additions
    if len(starts):
        for number in range(starts[leg.reading], starts[leg.reading + 1]):
            addition = shifted(pointer_to(machine.additions), 3 * number)
            totals = row(frame, shape.totals + addition[0])
            _add_rows(frame, totals, frame.stride, addition[1], addition[2], lanes)
    if leg.row < 0:
        return 0
    frame.clock[Slot.ROW.value] = leg.row
    status = run(frame, job.reading, key, lanes)
    if status:
        return status
    out = shifted(pointer_to(readings[0 if job.first_row < 0 else leg.row - job.first_row]), first)
    _add_rows(frame, out, job.particles, shape.readings, frame.columns, lanes)
    if len(starts):
        fill(row(frame, shape.totals), 0.0, frame.columns * frame.stride)
    return 0


@inlined_routine
def _add_rows(frame: Frame, target: Pointer, gap: int, first: int, rows: int, lanes: int) -> None:
    """Add rows of the workspace to those of `target`, which lie `gap` apart."""
    source, stride = row(frame, first), frame.stride
    if lanes == stride == gap:
        rows, lanes = 1, rows * lanes
    if lanes == 1:  # A vector would have to wait for the neighbouring row's to be written.
        for number in range(rows):
            target[number * gap] += source[number * stride]
    else:
        for number in range(rows):
            add_scaled(shifted(target, number * gap), 1.0, shifted(source, number * stride), lanes)
