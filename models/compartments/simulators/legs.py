"""Taking one block of particles through the legs of a schedule, with a reading after each."""

from __future__ import annotations

from typing import Any

import numpy as np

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
from epiarena.models.compartments.simulators.job import Job, Machine
from epiarena.models.compartments.simulators.ode import dormand_prince, runge_kutta
from epiarena.models.kernels.bits import Key, subkey
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.pointers import Pointer, pointer_to, shifted


@routine
def travel(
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
