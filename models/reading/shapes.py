"""Where a table of observations keeps each series: in columns of its own, or down the rows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.data import Cell, Strata
from epiarena.models.errors import unknown
from epiarena.models.reading.dates import is_date
from epiarena.models.reading.table import Table
from epiarena.models.reading.values import Row, as_label, folded

_DIGIT = re.compile(r"\d")


class Piece(NamedTuple):
    """Some rows of one column, and the cell of the series that each is a value of."""

    column: str
    rows: Ints
    cells: Ints


def pieces_of(
    table: Table,
    cells: Sequence[Cell],
    headers: Mapping[str, str],
    strata: Strata,
    alone: bool,
) -> list[Piece]:
    """`headers` gives the column of each series and stratum, and of `variable` and `value`."""
    column = headers[cells[0].variable]
    by = [stratum for stratum, _ in cells[0].labels]
    rows = np.arange(len(table))
    if not table.has(column) and table.has(headers["variable"]) and table.has(headers["value"]):
        rows, column = _rows_naming(table, headers["variable"], column), headers["value"]
    elif by and not table.has(column) and (wide := _wide_columns(table, cells, column, alone)):
        return [Piece(name, rows, np.full(len(rows), cell)) for cell, name in wide.items()]
    elif not table.has(column):
        advice = f"name it with columns: {{{cells[0].variable}: ...}}"
        raise table.error(f"{unknown('column', column, filter(None, table.columns))} ({advice})")
    values = table.take(rows).values(column)
    # A row that has no label and no value belongs to a series that this stratum does not split.
    for stratum in by:
        labels = table.take(rows).values(headers[stratum])
        kept = [(label, value) != ("", "") for label, value in zip(labels, values, strict=True)]
        rows, values = rows[kept], table.take(rows[kept]).values(column)
    index = np.zeros(len(rows), np.int64)
    for stratum in by:
        found = table.take(rows).indices(headers[stratum], strata[stratum], stratum)
        index = index * len(strata[stratum]) + found
    return [Piece(column, rows, index)]


def with_dates_in_rows(table: Table, time: str, series: str) -> Table:
    """A table that has a column for each date, turned to have a row for each."""
    dated = [position for position, name in enumerate(table.columns) if is_date(name)]
    if len(dated) < 2:
        return table
    others = range(dated[0])
    # A header with a digit that is not a date is a mistake to report; `Total` is just left out.
    dated = [p for p in range(dated[0], len(table.columns)) if _DIGIT.search(table.columns[p])]
    rows = [
        Row(row.line, [*(row.values[other] for other in others), table.columns[p], row.values[p]])
        for row in table.rows
        for p in dated
    ]
    return replace(table, columns=(*table.columns[: dated[0]], time, series), rows=rows)


def _rows_naming(table: Table, column: str, series: str) -> Ints:
    names = [as_label(value) for value in table.values(column)]
    present = dict.fromkeys(names)
    alike = [series] if series in present else [n for n in present if folded(n) == folded(series)]
    if len(alike) != 1:
        raise table.error(unknown("series", series, present), None, column)
    return np.flatnonzero([name == alike[0] for name in names])


def _wide_columns(table: Table, cells: Sequence[Cell], stem: str, alone: bool) -> dict[int, str]:
    """Headers such as `deaths[80+]` or, for the only series, `80+`."""
    names = [Cell(stem, cell.labels).name for cell in cells]
    found = {cell: name for cell, name in enumerate(names) if table.has(name)}
    if not found and alone and len(cells[0].labels) == 1:
        names = [cell.labels[0][1] for cell in cells]
        found = {cell: name for cell, name in enumerate(names) if table.has(name)}
        return dict(enumerate(names)) if found else {}
    matched = {table.name(name) for name in found.values()}
    if len(matched) < len(found):
        raise table.error(f"needs a column for each of {stem}'s labels, spelt as the model has it")
    # While some cell has no column, a header that starts like the others is a misspelling of it.
    start = rf"{re.escape(stem)}\s*\[" if len(found) == len(cells) else rf"{re.escape(stem)}[\W_]"
    for header in table.columns:
        if header not in matched and re.match(start, header, re.IGNORECASE):
            raise table.error(unknown("column", header, names))
    return found
