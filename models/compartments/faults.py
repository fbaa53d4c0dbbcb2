"""Explaining a simulation that stopped: the expression, the time, the state and the parameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.compartments.compiler.program import Instruction, Program
from epiarena.models.compartments.definition import Definition, Guard, cells
from epiarena.models.compartments.sampling import Sampling
from epiarena.models.errors import ModelError, listed
from epiarena.models.expressions.graph import size_of
from epiarena.models.space import Space


class Crash(NamedTuple):
    instruction: Instruction | None
    """None if the simulator gave up."""
    time: float
    work: Floats
    """(rows, lanes)."""
    theta: Floats
    """A row for each lane, or one for all."""


def explain(
    crash: Crash, program: Program, definition: Definition, sampling: Sampling, space: Space
) -> ModelError:
    lane, cause = _cause(crash)
    state = []
    for name, compartment in definition.compartments.items():
        if set(compartment.stages) <= set(definition.stages):
            rows = [program.rows(stage, definition.axes) for stage in compartment.stages]
            counts = zip(cells(name, definition.axes), crash.work[rows, lane].sum(0), strict=True)
            state += [f"{cell.name} = {count:.8g}" for cell, count in counts]
    calendar = sampling.data.calendar
    when = calendar.label(crash.time + calendar.whole_days)
    cause += f", at or just after time {when}\n  state: {listed(state, most=30)}"
    return space.fault(cause, crash.theta[lane % len(crash.theta)])


def _cause(crash: Crash) -> tuple[int, str]:
    """The first lane at fault, and what is wrong in it."""
    if crash.instruction is None:
        lane = int(np.nan_to_num(crash.work).max(axis=0).argmax())
        return lane, "the simulation cannot keep up: the rates explode, or need a step size"
    about, words = crash.instruction.about, crash.instruction.words
    if isinstance(about, Guard):
        values = crash.work[words[1] : words[1] + size_of(about.node.axes)]
        faults = (about.fault(values[:, [lane]]) for lane in range(values.shape[1]))
        return next((lane, fault) for lane, fault in enumerate(faults) if fault)
    cell, lane = np.argwhere(np.isnan(crash.work[words[2] :]))[0].tolist()
    given = ", ".join(f"{crash.work[row + cell, lane]:.8g}" for row in _without_padding(words[3:7]))
    return lane, f"{about}, but was given {given}"


def _without_padding(rows: tuple[int, ...]) -> tuple[int, ...]:
    while len(rows) > 1 and rows[-1] == rows[0]:
        rows = rows[:-1]
    return rows
