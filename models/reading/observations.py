"""The data that a model is fitted to, from a table in any of the usual shapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from epiarena.models.arrays import Floats, Ints
from epiarena.models.calendar import Calendar, usual_spacing
from epiarena.models.data import Cell, Data, Strata, cells_of
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.reading.shapes import Piece, pieces_of, with_dates_in_rows
from epiarena.models.reading.source import Names, TableSource
from epiarena.models.reading.table import Table, read_table
from epiarena.models.reading.times import read_times

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

_LARGEST_COUNT = 2.0**53
_LONG = ("variable", "value")


class DataSection(TableSource):
    time: str
    """The column of times: numbers, dates or weeks."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The column of each series or stratum that the file calls something else."""
    from_: str | date | None = Field(None, alias="from")
    """The first time to keep."""
    until: str | date | None = None
    """The last time to keep."""
    cumulative: Names = ()
    """Series that the file gives as running totals."""
    repeats: Literal["sum", "first", "last"] | None = None
    """What to make of several values for one time."""
    negatives: Literal["missing", "zero"] | None = None
    """What to make of a negative count, such as a correction to a running total."""
    fractions: Literal["round"] | None = None
    """What to make of a count that is not a whole number."""
    window: PositiveFloat | str | None = Field(None, union_mode="left_to_right")
    """How long each row's events were counted for: a number, `since-previous`, or a column."""
    aggregate: Literal["week", "month"] | None = None
    """Add up data and model over these periods before comparing them."""
    week_ends: Weekday = "saturday"
    partial_periods: Literal["skip", "keep"] = "skip"
    """What to do with a first or last period that the data cover only part of."""
    missing_days: Literal["skip-period", "drop"] = "skip-period"
    """Leave out a period that has a missing day, or only that day from data and model alike."""


@dataclass(frozen=True)
class Series:
    """What an observation model demands of its data."""

    by: tuple[str, ...] = ()
    counts: bool = False
    positive: bool = False
    window: float | None = None


@dataclass(frozen=True, eq=False)
class Readings:
    data: Data
    window_lengths: Floats | None
    """At each time, if `window` names a column."""
    table: Table
    rows: Ints
    """The table's first row at each time, for messages."""


def read_observations(
    section: DataSection,
    series: Mapping[str, Series],
    strata: Strata,
    calendar: Calendar,
    folder: Path | str,
    start: float = 0.0,
) -> Readings:
    """`start` is the model's, from which a running total is taken to count."""
    _check_names(section, series, strata)
    headers = {name: section.columns.get(name, name) for name in [*series, *strata, *_LONG]}
    table = read_table(section, folder, [section.time, *headers.values()])
    if not table.has(section.time) and len(series) == 1:
        table = with_dates_in_rows(table, section.time, headers[next(iter(series))])
    table, row_times = _within_range(table, section, calendar)
    times, first_rows, time_index = np.unique(row_times, return_index=True, return_inverse=True)
    lengths = _listed_lengths(table, section, first_rows, time_index)
    kept = times >= _bound(section.from_, "from", calendar, -np.inf)
    kept_lengths = None if lengths is None else lengths[kept]

    columns: list[Cell] = []
    blocks = []
    for name, demands in series.items():
        cells = cells_of(name, demands.by, strata)
        pieces = pieces_of(table, cells, headers, strata, alone=len(series) == 1)
        block = _Block(table, pieces, time_index, (len(times), len(cells)))
        block.fill(section, demands.counts, cells)
        if name in section.cumulative:
            spans = np.full(len(times), np.nan)
            spans[kept] = window_lengths(
                times[kept], start, demands.window or section.window, kept_lengths
            )
            block.difference(name, times, start, spans)
        block.values[~kept] = np.nan
        block.check(section, demands, name in section.cumulative)
        columns += cells
        blocks.append(block.values[kept])
    values = np.hstack(blocks) if blocks else np.empty((kept.sum(), 0))
    if blocks and np.isnan(values).all():
        raise table.error("has no values to fit: every one is missing")
    data = Data(times[kept], tuple(columns), values, calendar)
    return Readings(data, kept_lengths, table, first_rows[kept])


def window_lengths(
    times: Floats, start: float, declared: float | str | None, listed: Floats | None
) -> Floats | float:
    """How long each row's events were counted for. `listed` is the column that `declared` names."""
    if isinstance(declared, float):
        return declared
    spacing = usual_spacing(times, start)
    if declared == "since-previous" and len(times):
        return np.concatenate([[min(spacing, times[0] - start) or spacing], np.diff(times)])
    return spacing if listed is None else listed


def _check_names(section: DataSection, series: Mapping[str, Series], strata: Strata) -> None:
    for name in section.columns:
        if name not in series and name not in strata and name not in _LONG:
            cause = unknown("series or stratum", name, [*series, *strata])
            raise InputError(cause, ["columns", name])
    for name in section.cumulative:
        if name not in series:
            raise InputError(unknown("series", name, series), ["cumulative"])


def _bound(moment: str | date | None, entry: str, calendar: Calendar, otherwise: float) -> float:
    with located(entry):
        return otherwise if moment is None else calendar.reading_time(moment)


def _within_range(table: Table, section: DataSection, calendar: Calendar) -> tuple[Table, Floats]:
    times = read_times(table, section.time, calendar) + calendar.whole_days
    first = _bound(section.from_, "from", calendar, -np.inf)
    last = _bound(section.until, "until", calendar, np.inf)
    if not np.any((times >= first) & (times <= last)):
        raise table.error("has no rows left once from, until and where are applied")
    if section.cumulative and np.any(times < first):
        first = times[times < first].max()  # The first difference needs the total before it.
    rows = np.flatnonzero((times >= first) & (times <= last))
    return table.take(rows), times[rows]


def _listed_lengths(
    table: Table, section: DataSection, first_rows: Ints, time_index: Ints
) -> Floats | None:
    if not isinstance(section.window, str) or section.window == "since-previous":
        return None
    if not table.has(section.window):
        cause = f"should be a positive number, since-previous or a column, not '{section.window}'"
        raise InputError(cause, ["window"])
    lengths = table.numbers(section.window)
    for row in np.flatnonzero(lengths <= 0):
        raise table.error("a window's length should be positive", row, section.window)
    for row in np.flatnonzero(lengths != lengths[first_rows][time_index]):
        other = table.mention(first_rows[time_index[row]])
        raise table.error(f"differs from {other}, which has the same time", row, section.window)
    return lengths[first_rows]


class _Block:
    """One series' values by time and cell, each remembering where the table has it."""

    def __init__(
        self, table: Table, pieces: Sequence[Piece], time_index: Ints, shape: tuple[int, int]
    ) -> None:
        self.values = np.full(shape, np.nan)
        self._table, self._pieces, self._time_index = table, pieces, time_index
        self._origins = np.full((*shape, 2), -1)

    def fill(self, section: DataSection, counts: bool, cells: Sequence[Cell]) -> None:
        for number, piece in enumerate(self._pieces):
            values = self._table.take(piece.rows).numbers(piece.column, missing=True, counts=counts)
            places = zip(self._time_index[piece.rows].tolist(), piece.cells.tolist(), strict=True)
            for row, place, value in zip(piece.rows.tolist(), places, values.tolist(), strict=True):
                earlier, is_repeat = self.values[place], self._origins[place][0] >= 0
                if is_repeat and section.repeats == "sum":
                    value += earlier
                elif is_repeat and (np.isnan(value) or not np.isnan(earlier)):
                    if np.isnan(value) or section.repeats == "first":
                        continue
                    if section.repeats is None:
                        raise self._repeated(cells[place[1]], place, row, piece.column)
                self.values[place], self._origins[place] = value, (row, number)

    def difference(self, name: str, times: Floats, start: float, spans: Floats) -> None:
        """An increase over anything but its row's window belongs to no one row, so is left out."""
        given = ~np.isnan(self.values)
        for cell, column in enumerate(given.T):
            rows = np.flatnonzero(column)
            totals, gaps = self.values[rows, cell], np.diff(times[rows], prepend=start)
            # The tolerance lets calendar months pass as evenly spaced.
            tolerance = np.where(np.diff(rows, prepend=-1) == 1, 0.11, 1e-6)
            increases = np.diff(totals, prepend=0)
            known = abs(gaps - spans[rows]) <= tolerance * spans[rows]
            known |= (totals == 0) & (increases == 0)
            self.values[rows, cell] = np.where(known, increases, np.nan)
        if given.sum(axis=0).max() > 1 and np.isnan(self.values).all():
            raise self._table.error(f"no two totals of {name} are one window apart; set window")

    def check(self, section: DataSection, demands: Series, cumulative: bool) -> None:
        values = self.values
        if demands.counts or cumulative:
            if section.negatives:
                values[values < 0] = 0 if section.negatives == "zero" else np.nan
            fault = "the running total changes by {}" if cumulative else "{} is a negative count"
            self._refuse(values < 0, f"{fault}; set negatives: missing or negatives: zero")
        if demands.counts:
            whole = np.floor(values + 0.5)
            advice = "set fractions: round, or decimal if the mark sets thousands apart"
            if not section.fractions:
                self._refuse(abs(values - whole) > 1e-6, f"{{}} is not a whole count; {advice}")
            self._refuse(values > _LARGEST_COUNT, "{} is too large for a count")
            self.values = whole
        if demands.positive:
            self._refuse(values <= 0, "{} is not positive, as its observation model demands")

    def _refuse(self, faults: np.ndarray, cause: str) -> None:
        for time, cell in np.argwhere(faults):
            row, piece = self._origins[time, cell]
            value = f"{self.values[time, cell]:.12g}"
            raise self._table.error(cause.format(value), row, self._pieces[piece].column)

    def _repeated(self, cell: Cell, place: tuple[int, int], row: int, column: str) -> InputError:
        first = self._table.mention(self._origins[place][0])
        advice = "set repeats to sum, first or last, or keep only some rows with where"
        cause = f"{cell.name} has a value for the same time at {first}; {advice}"
        return self._table.error(cause, row, column)
