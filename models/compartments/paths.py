"""Simulated histories of any of a model's variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import INSTANT, usual_spacing
from epiarena.models.compartments.definition import Definition, cells
from epiarena.models.compartments.engine import Engine, Subject
from epiarena.models.compartments.reducing import pruned
from epiarena.models.compartments.reproduction import reproduction_number
from epiarena.models.compartments.schedule import on_grid
from epiarena.models.compartments.simulators.codes import Phase
from epiarena.models.data import Cell
from epiarena.models.errors import InputError, require_known
from epiarena.models.expressions.graph import Node, shape_of, size_of
from epiarena.models.interface import Paths

MOST_TIMES = 10**6
_MATRIX_ENTRIES = 2_000_000
"""How much of the reproduction numbers' matrices is held at once."""


class Reporter:
    """Runs a subject whose definition is not pruned, and whose sampling reaches to `end`."""

    def __init__(self, subject: Subject, variables: Sequence[str] | None, end: float) -> None:
        self._subject = subject
        definition = subject.definition
        self._observed = {_title(x.name, definition): x.name for x in definition.observations}
        known = [*definition.variables, *definition.reproduction, *self._observed]
        self._names = list(dict.fromkeys(known if variables is None else variables))
        require_known("variable", self._names, known)
        outputs = [definition.variables[x] for x in self._names if x in definition.variables]
        if any(name in definition.reproduction for name in self._names):
            outputs += definition.stages
        self._outputs = list(dict.fromkeys(outputs))
        self.times = _report_times(subject, end)
        lean = replace(subject, definition=pruned(definition, self._outputs))
        self._engine = Engine(lean, outputs=self._outputs, report_times=self.times)

    def paths(self, theta: Floats, key: int) -> Paths:
        definition, data = self._subject.definition, self._subject.sampling.data
        _, readings, reports = self._engine.whole_run(theta, key, Phase.MEASURE)
        edges = np.cumsum([size_of(node.axes) for node in self._outputs])
        reported = dict(zip(self._outputs, np.split(reports, edges, axis=1), strict=False))
        all_cells: list[Cell] = []
        blocks = []
        for name in self._names:
            if name in definition.variables:
                all_cells += cells(name, definition.variables[name].axes)
                blocks.append(reported[definition.variables[name]])
            elif name in definition.reproduction:
                all_cells.append(Cell(name))
                blocks.append(self._reproduction(name, theta, reported))
            else:
                own = [i for i, x in enumerate(data.columns) if x.variable == self._observed[name]]
                all_cells += [Cell(name, data.columns[place].labels) for place in own]
                blocks.append(np.full((len(self.times), len(own), len(theta)), np.nan))
                blocks[-1][np.searchsorted(self.times, data.times - 2 * INSTANT)] = readings[:, own]
        values = np.concatenate([reports[:, :0], *blocks], axis=1)
        return Paths(self.times, tuple(all_cells), values.transpose(2, 0, 1))

    def _reproduction(self, name: str, theta: Floats, reported: dict[Node, Floats]) -> Floats:
        definition, calendar = self._subject.definition, self._subject.sampling.data.calendar
        size = size_of(definition.axes)
        numbers = np.empty((len(self.times), 1, len(theta)))
        chunks = numbers.size * size * max(size, len(definition.stages) ** 2) // _MATRIX_ENTRIES
        for chunk in np.array_split(np.arange(numbers.size), min(chunks + 1, numbers.size)):
            when, run = np.divmod(chunk, len(theta))
            state: dict[Node, Floats] = {
                stage: reported[stage][when, :, run].T.reshape(*shape_of(stage.axes), -1)
                for stage in definition.stages
            }
            times = calendar.as_read(self.times[when])
            number = definition.reproduction[name]
            numbers.flat[chunk] = reproduction_number(number, definition, theta[run], times, state)
        return numbers


def _title(observation: str, definition: Definition) -> str:
    is_taken = observation in definition.variables or observation in definition.reproduction
    return f"{observation}_observed" if is_taken else observation


def _report_times(subject: Subject, end: float) -> Floats:
    """Whole days, or the data's spacing if time is a number; and the data's own times.

    A time that would cut a step short is left out, as reporting must not change the model.
    """
    sampling, dynamics = subject.sampling, subject.dynamics
    calendar, has_days = sampling.data.calendar, bool(subject.definition.outcomes)
    spacing = 1.0 if calendar.origin or has_days else usual_spacing(sampling.times, dynamics.start)
    if (end - dynamics.start) / spacing > MOST_TIMES:
        raise InputError(f"that would be over {MOST_TIMES:,} times to report")
    steps = np.arange(calendar.whole_days, (end - dynamics.start) / spacing + INSTANT)
    regular = dynamics.start + spacing * steps
    regular = regular[on_grid(regular, dynamics) | has_days]
    return np.unique(np.concatenate([regular, sampling.times, [end]]).round(9))
