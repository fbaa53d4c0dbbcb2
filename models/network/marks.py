"""A network's data: each reading, count or event is a mark on a node or an edge."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.calendar import INSTANT, Calendar, usual_spacing
from epiarena.models.errors import InputError
from epiarena.models.kernels.families import FAMILIES
from epiarena.models.network.observations import Observation
from epiarena.models.network.sections import RecordSource
from epiarena.models.network.topology import Topology
from epiarena.models.reading.table import Table, read_table
from epiarena.models.reading.times import read_times
from epiarena.models.spread import COUNTS, EVENTS, Graph, Record


class Marks(NamedTuple):
    """One observation's data, in order of node or edge, then time."""

    cells: Ints
    times: Floats
    opens: Floats
    values: Floats


NO_MARKS = Marks(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))


def read_marks(
    observation: Observation,
    source: RecordSource,
    topology: Topology,
    graph: Graph,
    calendar: Calendar,
    folder: Path | str,
) -> Marks:
    try:
        table = read_table(
            source, folder, [source.time, *map(source.column, observation.level.ends)]
        )
    except InputError as error:
        # Silence is a finding too.
        if observation.kind == EVENTS and error.cause == "has a header but no rows":
            return NO_MARKS
        raise
    cells = topology.locate(table, source, observation.level)
    times = read_times(table, source.time, calendar, clock=True)
    for row in np.flatnonzero((times < graph.start) | (times > graph.end)):
        time, start, end = map(calendar.label, (times[row], graph.start, graph.end))
        raise table.error(f"{time} is outside the window, {start} to {end}", row, source.time)
    order = np.lexsort((times, cells))
    table, cells, times = table.take(order), cells[order], times[order]
    opens, values = times, np.ones(len(times))
    if observation.kind == EVENTS:
        if table.has(source.column(observation.name)):
            cause = "each row is taken as one event; for numbers of events, use counts(rate=...)"
            raise table.error(cause, None, source.column(observation.name))
        return Marks(cells, times, opens, values)

    values = _read_values(table, source.column(observation.name), observation)
    window = source.window or usual_spacing(np.unique(times), graph.start)
    seen = ~np.isnan(values)
    table, cells, times = table.take(np.flatnonzero(seen)), cells[seen], times[seen]
    before = np.where(np.diff(cells, prepend=-1) == 0, np.roll(times, 1), -np.inf)
    for row in np.flatnonzero(times == before):
        where = observation.level.describe(cells[row])
        raise table.error(f"{where} has a value for the same time at {table.mention(row - 1)}", row)
    if observation.kind == COUNTS:
        return Marks(cells, times, _opens(table, times, before, window, graph.start), values[seen])
    return Marks(cells, times, times, values[seen])


def build_record(observations: list[Observation], marks: list[Marks], graph: Graph) -> Record:
    """Every node or edge of every observation is a unit."""
    sizes = [observation.size for observation in observations]
    kinds = np.repeat(np.array([each.kind for each in observations], np.int64), sizes)
    ends = np.vstack([np.empty((0, 2), np.int64), *(each.ends() for each in observations)])
    offsets = np.cumsum([0, *sizes])
    shifted = [x._replace(cells=x.cells + by) for x, by in zip(marks, offsets, strict=False)]
    owners, times, opens, values = map(np.concatenate, zip(NO_MARKS, *shifted, strict=True))
    first_mark = np.searchsorted(owners, np.arange(len(kinds) + 1))

    matters = np.flatnonzero((kinds == EVENTS) | (np.diff(first_mark) > 0))
    pairs = np.unique(ends[matters] * len(kinds) + matters[:, None])
    nodes, units = np.divmod(pairs, max(len(kinds), 1))
    first_unit = np.searchsorted(nodes, np.arange(graph.size + 1))
    return Record(kinds, ends, first_mark, times, opens, values, units, first_unit)


def _read_values(table: Table, column: str, observation: Observation) -> Floats:
    family = FAMILIES["poisson" if observation.kind == COUNTS else observation.family]
    values = table.numbers(column, missing=True, counts=family.counts)
    faults: dict[str, Bools] = {}
    if family.counts:
        faults["a whole count"] = (values < 0) | (values % 1 > 0)
    if family.positive:
        faults["positive"] = values <= 0
    for demand, faulty in faults.items():
        for row in np.flatnonzero(faulty):
            raise table.error(f"{values[row]:.12g} is not {demand}", row, column)
    if np.isnan(values).all():
        raise table.error("has no values to fit: every one is missing", None, column)
    return values


def _opens(table: Table, times: Floats, before: Floats, window: float, start: float) -> Floats:
    """A period ends at its row's time. An absent row leaves a gap, and widens nothing."""
    opens, earliest = times - window, np.maximum(before, start)
    for row in np.flatnonzero((opens < earliest - 10 * INSTANT) | (times == start)):
        limit = "the start" if before[row] < start else f"the period of {table.mention(row - 1)}"
        cause = f"a period of {window:.12g} that ends here would reach back past {limit}"
        raise table.error(f"{cause}; set window, or an earlier start", row)
    return np.where(opens < earliest + 10 * INSTANT, earliest, opens)
