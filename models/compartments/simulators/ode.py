"""The ODE, for a block of parameter sets at once.

Both solvers combine flows, not derivatives, so that people are conserved and the counts of
events agree with the compartments. The MOVE phase sets the state to the base plus the flows
times the clock's step.
"""

from __future__ import annotations

import numpy as np

from epiarena.models.compartments.simulators.codes import RUNAWAY, Phase, Slot
from epiarena.models.compartments.simulators.frame import (
    Frame,
    Shape,
    add_scaled,
    are_sound,
    row,
    run,
    set_scaled,
)
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.pointers import shifted

RELATIVE_TOLERANCE = 1e-7
ABSOLUTE_TOLERANCE = 1e-10
"""On the number of events of each kind in each step."""
MOST_STEPS = 10**6

# Dormand and Prince (1980). The last row gives the fifth-order step.
_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_STAGE_TIMES = _STAGES.sum(axis=1)
_ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
ADAPTIVE_SLOPES = len(_ERRORS)


@routine
def runge_kutta(frame: Frame, shape: Shape, end: float, step: float, steps: int, lanes: int) -> int:
    """Classical fourth-order steps. One that outlasts the leg is shared with the legs after it."""
    start, size = frame.clock[Slot.TIME.value], shape.flow_rows * frame.stride
    flows, slope = row(frame, shape.flows), row(frame, shape.slopes)
    for number in range(max(steps, 1)):
        _copy_state(frame, shape, 0, shape.base)
        for stage in range(4 if steps else 0):
            reach = step * ((stage + 1) // 2) / 2
            if stage:
                _move(frame, reach, lanes)
            frame.clock[Slot.TIME.value] = start + number * step + reach
            status = run(frame, Phase.RATES.value, 0, lanes)
            if status:
                return status
            if stage:
                add_scaled(slope, 1 / 6 if stage == 3 else 1 / 3, flows, size)
            else:
                set_scaled(slope, 1 / 6, flows, size)
        set_scaled(flows, 1.0, slope, size)
        status = _verify(frame, shape, lanes) if steps else 0
        if status:
            _copy_state(frame, shape, shape.base, 0)
            frame.clock[Slot.TIME.value] = start + number * step
            return status
        _move(frame, step if steps > 1 else end - start, lanes)
    return 0


@routine
def dormand_prince(
    frame: Frame, shape: Shape, end: float, step: float, lanes: int
) -> tuple[int, float]:
    """Adaptive steps, which the block shares. Returns the status and the next step to try."""
    now, size = frame.clock[Slot.TIME.value], shape.flow_rows * frame.stride
    flows, slopes = row(frame, shape.flows), row(frame, shape.slopes)
    shortest = 1e-12 * max(abs(now), abs(end))
    status = run(frame, Phase.RATES.value, 0, lanes) or _verify(frame, shape, lanes)
    set_scaled(slopes, 1.0, flows, size)
    for _ in range(MOST_STEPS):
        if status or now >= end:
            return status, step
        length = min(step, end - now)
        _copy_state(frame, shape, 0, shape.base)
        for stage in range(1, ADAPTIVE_SLOPES):
            set_scaled(flows, _STAGES[stage, 0], slopes, size)
            for earlier in range(1, stage):
                add_scaled(flows, _STAGES[stage, earlier], shifted(slopes, earlier * size), size)
            _move(frame, length, lanes)
            frame.clock[Slot.TIME.value] = now + _STAGE_TIMES[stage] * length
            status = run(frame, Phase.RATES.value, 0, lanes)
            set_scaled(shifted(slopes, stage * size), 1.0, flows, size)
        error = _error(frame, shape, length)
        if error <= 1 or length <= shortest:
            now = end if length == end - now else now + length
            status = status or _verify(frame, shape, lanes)
            set_scaled(slopes, 1.0, flows, size)
        else:
            status = 0
            _copy_state(frame, shape, shape.base, 0)
        if length == step or error > 1:
            step = max(length * min(5.0, max(0.2, 0.9 * error**-0.2)), shortest)
    return RUNAWAY, step


@inlined_routine
def _error(frame: Frame, shape: Shape, length: float) -> float:
    """The worst error in the block over what is tolerated; infinite if any is NaN."""
    slopes, size = row(frame, shape.slopes), shape.flow_rows * frame.stride
    worst = 1e-10
    for i in range(size):
        error = 0.0
        for stage in range(ADAPTIVE_SLOPES):
            error += _ERRORS[stage] * slopes[stage * size + i]
        flow = abs(slopes[i]) + abs(slopes[(ADAPTIVE_SLOPES - 1) * size + i])
        ratio = abs(error) / (ABSOLUTE_TOLERANCE / length + RELATIVE_TOLERANCE * flow)
        worst = max(worst, ratio if ratio == ratio else np.inf)
    return worst


@inlined_routine
def _verify(frame: Frame, shape: Shape, lanes: int) -> int:
    """One pass settles the usual case. The phase is there to name the flow at fault."""
    if are_sound(frame, shape.flows, shape.flow_rows, 0.0, lanes):
        return 0
    return run(frame, Phase.VERIFY.value, 0, lanes)


@inlined_routine
def _move(frame: Frame, length: float, lanes: int) -> None:
    frame.clock[Slot.STEP.value] = length
    run(frame, Phase.MOVE.value, 0, lanes)


@inlined_routine
def _copy_state(frame: Frame, shape: Shape, source: int, target: int) -> None:
    set_scaled(row(frame, target), 1.0, row(frame, source), shape.moving_rows * frame.stride)
