"""A network model's numbers at given parameters: what every view of it is derived from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.data import Cell
from epiarena.models.kernels.families import log_density
from epiarena.models.network.formulas import Formula
from epiarena.models.network.observations import Observation
from epiarena.models.network.simulator import advance
from epiarena.models.space import Space
from epiarena.models.spread import EVENTS, READINGS, Graph, Record, Spread, Terms


@dataclass(eq=False)
class Network(Spread):
    nodes: tuple[str, ...]
    graph: Graph
    record: Record
    space: Space
    calendar: Calendar
    transmission: tuple[Formula, ...]
    """The rates along edges, and then any from outside."""
    observations: tuple[Observation, ...]

    @cached_property
    def columns(self) -> tuple[Cell, ...]:
        """A name for each unit."""
        return tuple(cell for each in self.observations for cell in each.level.cells(each.name))

    def blocks(self) -> Iterator[tuple[Observation, slice]]:
        """Each observation with its units."""
        first = 0
        for observation in self.observations:
            yield observation, slice(first, first := first + observation.size)

    def rates(self, theta: Floats) -> Floats:
        """Of transmission, (rows of `theta`, edges)."""
        parts = [self._rate(formula, theta)[:, 0] for formula in self.transmission]
        return np.ascontiguousarray(_stacked(parts, (), len(theta)).T)

    def intensities(self, theta: Floats) -> Floats:
        """Of observed events, (units, statuses, rows of `theta`)."""
        parts = [
            np.zeros((x.size, 4, 1)) if x.kind == READINGS else self._rate(x.arguments[0], theta)
            for x in self.observations
        ]
        return _stacked(parts, (4,), len(theta))

    def each_terms(self, theta: Floats) -> list[Terms]:
        readings = [
            self._readings(x, units, theta) for x, units in self.blocks() if x.kind == READINGS
        ]
        intensities, log_readings = (
            np.ascontiguousarray(values.transpose(2, 0, 1))
            for values in (self.intensities(theta), _stacked(readings, (4,), len(theta)))
        )
        with np.errstate(divide="ignore"):
            return list(
                map(Terms, self.rates(theta), intensities, np.log(intensities), log_readings)
            )

    def infect(
        self, first: Floats, rates: Floats, until: float, key: int, clocks: Floats | None = None
    ) -> Floats:
        return advance(self.graph, first, rates[None], self.graph.start, until, key, clocks)

    def describe(self, mark: int) -> str:
        record = self.record
        unit = int(np.searchsorted(record.first_mark, mark, side="right")) - 1
        name, value = self.columns[unit].name, record.values[mark]
        what = f"the event of {name}" if record.kinds[unit] == EVENTS else f"{name} = {value:.12g}"
        when = "on" if self.calendar.origin else "at time"
        return f"{what} {when} {self.calendar.label(record.times[mark])}"

    def _readings(self, observation: Observation, units: slice, theta: Floats) -> Floats:
        """The log density of each of an observation's marks, (marks, statuses, runs)."""
        bounds = self.record.first_mark[units.start : units.stop + 1]
        cells = np.repeat(np.arange(observation.size), np.diff(bounds))
        arguments = [argument.values(theta)[cells] for argument in observation.arguments]
        observed = self.record.values[bounds[0] : bounds[-1], None, None]
        densities = log_density(observation.family, observed, *arguments)
        for mark, _, run in np.argwhere(np.isnan(densities)):
            raise self.space.fault(observation.demand(cells[mark]), theta[run])
        return densities

    def _rate(self, formula: Formula, theta: Floats) -> Floats:
        values = formula.values(theta)
        if fault := rate_fault(formula, values):
            cause, _, run = fault
            raise self.space.fault(cause, theta[run])
        return values


def rate_fault(formula: Formula, values: Floats) -> tuple[str, int, int] | None:
    """What is wrong with a rate, for which node or edge, and in which run."""
    if values.min() >= 0 and values.max() < np.inf:
        return None
    cell, status, run = np.argwhere(~((values >= 0) & (values < np.inf)))[0]
    value, where = values[cell, status, run], formula.level.describe(cell)
    problem = "negative" if value < 0 else "not finite"
    return f"the rate '{formula.text}' is {problem} ({value:.6g}) for {where}", cell, run


def _stacked(parts: list[Floats], inner: tuple[int, ...], runs: int) -> Floats:
    if len(parts) == 1 and parts[0].shape[-1] == runs:
        return parts[0]
    whole = [np.broadcast_to(part, (len(part), *inner, runs)) for part in parts]
    return np.concatenate([np.empty((0, *inner, runs)), *whole])
