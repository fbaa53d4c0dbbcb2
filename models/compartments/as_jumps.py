"""A compartment model as a jump process: its program, run on one state at a caller's request."""

from __future__ import annotations

from enum import IntEnum, auto
from functools import cache
from typing import Any

import numpy as np
from numba import types

from epiarena.models.arrays import Ints
from epiarena.models.compartments.engine import Engine, Subject
from epiarena.models.compartments.faults import Crash, explain
from epiarena.models.compartments.simulators.calling import INDICES, NUMBERS, c_function
from epiarena.models.compartments.simulators.codes import Phase, Slot
from epiarena.models.compartments.simulators.frame import Frame, fill, run
from epiarena.models.errors import ModelError
from epiarena.models.expressions.graph import Draw, Fitted, walk
from epiarena.models.interface import Leg
from epiarena.models.jumps import Jumps, Request, Workspace
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.pointers import Pointer, shifted


class _Head(IntEnum):
    """The entries that a workspace's indices begin with."""

    INTERPRETER = 0
    EXPRESSIONS = auto()
    STATE_ROWS = auto()
    ERA_WIDTH = auto()
    COLUMNS = auto()
    INPUT_COUNT = auto()
    # Where each part of the indices begins:
    CODE = auto()
    PHASES = auto()
    LINKS = auto()
    INPUTS = auto()
    # And each part of the numbers:
    WORK = auto()
    CLOCK = auto()
    THETA = auto()
    FIXED = auto()
    TIMED = auto()
    OBSERVED = auto()
    LEGS = auto()


_LEG_FIELDS = ("start", "era", "end", "reading_era", "row")


class CompartmentJumps(Engine, Jumps):
    def __init__(self, subject: Subject) -> None:
        super().__init__(subject, stride=1)
        machine, shape = self._machine, self.shape
        self.changes = np.zeros((shape.flow_rows, shape.moving_rows), np.int64)
        flows, rows, amounts = machine.effects.T
        np.add.at(self.changes, (flows, rows), amounts)
        self.legs = [Leg(x["start"], x["end"], self._cleared(x["opens"])) for x in machine.legs]
        self.rows = machine.legs["row"]
        starts = walk(*subject.definition.start_nodes())
        self.start_varies = any(isinstance(node, Draw | Fitted) for node in starts)

    def workspace(self) -> Workspace:
        machine, shape = self._machine, self.shape
        fitted = machine.inputs[machine.inputs[:, 1] >= 0]
        work = np.zeros(shape.rows)
        work[machine.inputs[:, 0]] = machine.input_values
        head = {
            _Head.INTERPRETER: machine.interpreter,
            _Head.EXPRESSIONS: machine.expressions,
            _Head.STATE_ROWS: shape.state_rows,
            _Head.ERA_WIDTH: machine.timed.shape[1],
            _Head.COLUMNS: machine.observed.shape[1],
            _Head.INPUT_COUNT: len(fitted),
        }
        whole = [np.zeros(len(_Head), np.int64), machine.code, machine.phases, machine.links]
        indices, index_starts = _joined([*whole, fitted])
        legs = np.column_stack([machine.legs[name] for name in _LEG_FIELDS])
        theta = np.zeros(len(self.subject.space))
        real = [work, np.zeros(len(Slot)), theta, machine.fixed, machine.timed, machine.observed]
        numbers, number_starts = _joined([*real, legs])
        indices[list(head)] = list(head.values())
        indices[_Head.CODE : len(_Head)] = [*index_starts[1:], *number_starts]
        return Workspace(
            theta=numbers[indices[_Head.THETA] :][: len(theta)],
            state=numbers[: shape.moving_rows],
            rates=numbers[shape.flows :][: shape.flow_rows],
            readings=numbers[shape.readings :][: machine.observed.shape[1]],
            addresses=(_server_address(), _rates_address()),
            numbers=numbers,
            indices=indices,
        )

    def fault(self, workspace: Workspace, status: int) -> ModelError:
        subject, numbers = self.subject, workspace.numbers
        failed = self._instructions[status - 1] if status > 0 else None
        time = float(numbers[workspace.indices[_Head.CLOCK] + Slot.TIME])
        crash = Crash(failed, time, numbers[: self.shape.rows, None], workspace.theta[None])
        return explain(crash, self.program, subject.definition, subject.sampling, subject.space)

    def _cleared(self, opens: int) -> Ints:
        windows = [(first, size) for bit, first, size in self._machine.windows if opens >> bit & 1]
        return np.array([first + cell for first, size in windows for cell in range(size)], np.int64)


def _joined(parts: list[Any]) -> tuple[Any, Ints]:
    """Arrays end to end, and where each starts."""
    starts = np.cumsum([0, *(part.size for part in parts[:-1])])
    return np.concatenate([part.ravel() for part in parts]), starts


@cache
def _server_address() -> int:
    return c_function(_serve, types.int64, types.int64, NUMBERS, INDICES)


@cache
def _rates_address() -> int:
    return c_function(_run_rates, NUMBERS, INDICES)


def _run_rates(work: Pointer, head: Pointer) -> int:
    return run(_frame(work, head), Phase.RATES.value, 0, 1)


@inlined_routine
def _frame(work: Pointer, head: Pointer) -> Frame:
    return Frame(
        code=shifted(head, head[_Head.CODE.value]),
        phases=shifted(head, head[_Head.PHASES.value]),
        links=shifted(head, head[_Head.LINKS.value]),
        tables=head,  # Never read: only fixed steps use alias tables.
        work=work,
        fixed=shifted(work, head[_Head.FIXED.value]),
        timed=shifted(work, head[_Head.TIMED.value]),
        clock=shifted(work, head[_Head.CLOCK.value]),
        observed=shifted(work, head[_Head.OBSERVED.value]),
        interpreter=head[_Head.INTERPRETER.value],
        expressions=head[_Head.EXPRESSIONS.value],
        stride=np.int64(1),  # type: ignore[arg-type]
        era_width=head[_Head.ERA_WIDTH.value],
        columns=head[_Head.COLUMNS.value],
        step=0.0,
    )


def _serve(request: int, argument: int, work: Pointer, head: Pointer) -> int:
    frame, legs = _frame(work, head), shifted(work, head[_Head.LEGS.value])
    if request == Request.PARAMETERS:
        inputs = shifted(head, head[_Head.INPUTS.value])
        for number in range(head[_Head.INPUT_COUNT.value]):
            work[inputs[2 * number]] = work[head[_Head.THETA.value] + inputs[2 * number + 1]]
        frame.clock[Slot.ERA.value] = -1
        return 0
    if request == Request.VERIFY:
        return run(frame, Phase.RATES.value, 0, 1) or run(frame, Phase.VERIFY.value, 0, 1)
    if request == Request.START:
        fill(work, 0.0, head[_Head.STATE_ROWS.value])
        return _set_clock(frame, legs[0], 0.0) or run(frame, Phase.START.value, argument, 1)
    leg = shifted(legs, argument * len(_LEG_FIELDS))
    if request == Request.ENTER:
        return _set_clock(frame, leg[0], leg[1])
    frame.clock[Slot.ROW.value] = leg[4]
    reading = Phase.DENSITY.value if request == Request.DENSITIES else Phase.EXPECT.value
    status = _set_clock(frame, leg[2], leg[3]) or run(frame, Phase.ARGUMENTS.value, 0, 1)
    return status or run(frame, reading, 0, 1)


@inlined_routine
def _set_clock(frame: Frame, time: float, era: float) -> int:
    frame.clock[Slot.TIME.value] = time
    if frame.clock[Slot.ERA.value] == era:
        return 0
    frame.clock[Slot.ERA.value] = era
    return run(frame, Phase.HOIST.value, 0, 1)
