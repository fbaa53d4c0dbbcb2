"""The timetable of a simulation: legs of time, and what happens as each begins and ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiarena.models.arrays import Floats, Ints
from epiarena.models.calendar import INSTANT
from epiarena.models.compartments.definition import Definition
from epiarena.models.compartments.sampling import Sampling
from epiarena.models.errors import InputError
from epiarena.models.expressions.graph import Node, breaks_in

MOST_STEPS = 10**8

LEG = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("step", "f8"),
        ("steps", "i8"),  # 0 for a day that takes its share of a longer step already begun
        ("era", "i8"),
        ("reading_era", "i8"),
        ("opens", "i8"),  # a bit for each window that opens as the leg begins
        # As the leg ends; -1 for none:
        ("day", "i8"),
        ("reading", "i8"),
        ("row", "i8"),
        ("report", "i8"),
    ]
)


@dataclass(frozen=True)
class Dynamics:
    is_random: bool
    step: float | None
    """None: event by event, or the ODE solved adaptively."""
    start: float

    def shares_steps(self, definition: Definition) -> bool:
        """Whether a Runge-Kutta step is longer than the days that outcomes are counted in."""
        return not self.is_random and bool(definition.outcomes) and (self.step or 0) > 1

    def describe(self, definition: Definition) -> str:
        if self.step is None:
            return "event by event" if self.is_random else "ODE, adaptive"
        if self.is_random:
            return f"fixed step {min(self.step, 1) if definition.outcomes else self.step:g}"
        return f"ODE, Runge-Kutta step {self.step:g}"


@dataclass(frozen=True, eq=False)
class Schedule:
    legs: NDArray[Any]
    """The first has no length, so that the start itself can be read."""
    eras: Floats
    """A time in each era: a stretch over which no covariate or intervention changes."""
    row_ends: Ints
    """Data row r is reached by legs `row_ends[r]` up to `row_ends[r + 1]`."""


def on_grid(times: Floats, dynamics: Dynamics) -> NDArray[np.bool_]:
    if dynamics.step is None:
        return np.ones(len(times), bool)
    steps = (times - dynamics.start) / dynamics.step
    return np.asarray(np.abs(steps - np.rint(steps)) * dynamics.step < 2 * INSTANT)


def schedule(
    definition: Definition,
    dynamics: Dynamics,
    sampling: Sampling,
    reports: Floats,
    outputs: tuple[Node, ...] = (),
) -> Schedule:
    start, shares_steps = dynamics.start, dynamics.shares_steps(definition)
    end = max([start, *sampling.times[-1:], *reports[-1:]])
    if (end - start) / (dynamics.step or np.inf) > MOST_STEPS:
        raise InputError(f"would take over {MOST_STEPS:.0e} steps", ["model", "step"])
    days = start + np.arange(1, end - start + INSTANT) if definition.outcomes else np.empty(0)
    switches = breaks_in(*definition.rate_nodes()) if not shares_steps else np.empty(0)
    marks = _distinct(
        [sampling.times, *sampling.opens.values(), reports, days, switches], start, end
    )
    if dynamics.step:
        # A mark between two steps cuts that step alone; the rest keep to their grid.
        before = np.floor((marks[~on_grid(marks, dynamics)] - start) / dynamics.step)
        around = start + dynamics.step * np.concatenate([before, before + 1])
        marks = _distinct([marks, around], start, end)

    legs = np.zeros(len(marks), LEG)
    legs["start"], legs["end"] = np.concatenate([[start], marks[:-1]]), marks
    if dynamics.step:
        _set_steps(legs, dynamics, dynamics.step, shares_steps)

    breaks = breaks_in(*definition.start_nodes(), *definition.running_nodes(), *outputs)
    breaks = breaks[(breaks > start + 2 * INSTANT) & (breaks < end + 2 * INSTANT)]
    legs["era"] = np.searchsorted(breaks, legs["start"] + 2 * INSTANT)
    legs["reading_era"] = np.searchsorted(breaks, sampling.data.calendar.as_read(legs["end"]))

    def ending_at(times: Floats) -> Ints:
        return np.searchsorted(marks, times - 2 * INSTANT)

    for bit, opens in enumerate(sampling.opens.values()):
        legs["opens"][ending_at(opens[opens < end - INSTANT]) + 1] |= 1 << bit
    for name, times in (("day", days), ("reading", sampling.times), ("report", reports)):
        legs[name] = -1
        legs[name][ending_at(times)] = np.arange(len(times))
    legs["row"] = -1
    legs["row"][ending_at(sampling.times)] = sampling.rows
    row_ends = np.concatenate([[0], np.flatnonzero(legs["row"] >= 0) + 1])
    return Schedule(legs, np.concatenate([[start + 2 * INSTANT], breaks]), row_ends)


def _distinct(groups: list[Floats], start: float, end: float) -> Floats:
    times = np.unique(np.concatenate([[start, end], *groups]))
    times = times[(times >= start) & (times <= end)]
    return times[np.diff(times, prepend=-np.inf) > 2 * INSTANT]


def _set_steps(legs: NDArray[Any], dynamics: Dynamics, step: float, shares_steps: bool) -> None:
    lengths = legs["end"] - legs["start"]
    begins_step = on_grid(legs["start"], dynamics)
    if shares_steps:
        legs["step"], legs["steps"] = step, begins_step
    else:
        whole = begins_step & on_grid(legs["end"], dynamics)
        legs["step"] = np.where(whole, step, lengths)
        legs["steps"] = np.where(whole, np.rint(lengths / step), 1)
