"""Running particles a block at a time. A block's workspace stays in the cache."""

from __future__ import annotations

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.compartments.simulators.codes import Slot
from epiarena.models.compartments.simulators.frame import (
    Frame,
    Shape,
    fill,
    row,
    set_scaled,
)
from epiarena.models.compartments.simulators.job import Job, Machine
from epiarena.models.compartments.simulators.legs import travel
from epiarena.models.kernels.bits import subkey
from epiarena.models.kernels.compiling import inlined_routine, kernel
from epiarena.models.kernels.pointers import pointer_to, shifted

_CLOCK_SIZE = 8
_CACHE_LINE = 64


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
        status = travel(frame, machine, shape, job, swaps, readings, reports, key, first, lanes)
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
