"""Tables that feed a model: populations, covariates, matrices and the labels of strata."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator
from scipy import sparse

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.data import Strata
from epiarena.models.errors import InputError, unknown
from epiarena.models.reading.entries import Entries, Key, is_words, read_entries
from epiarena.models.reading.source import File, Names, TableSource
from epiarena.models.reading.table import Table, read_table
from epiarena.models.reading.times import read_times
from epiarena.models.reading.typed import as_value
from epiarena.models.reading.values import Row, as_label, folded


class LabelsSection(TableSource):
    column: str
    """The column that holds the stratum's labels."""


class InputSection(TableSource):
    file: File | None = None  # type: ignore[assignment]
    """A CSV, TSV, Excel or Parquet file, relative to the experiment file; or a DataFrame."""
    values: dict[Any, Any] | None = None
    """In place of a file: values nested by time, if they change, and then by label."""
    by: Names = ()
    """The strata that the values differ by."""
    matrix: str | None = None
    """The stratum whose labels name both the rows and the columns."""
    time: str | None = None
    """The column of times, which makes this a covariate."""
    value: str | None = None
    """The column of values, if more than one could be."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The column of each stratum, if named otherwise; `row` and `column` for a list of pairs."""
    default: FiniteFloat | None = None
    """The value of cells that are not given, which are otherwise refused."""
    diagonal: bool = True
    """False refuses a matrix that pairs a label with itself."""
    row_total_at_most: str | None = None
    """A table that each row of the matrix must not add up to more than."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if (self.file is None) == (self.values is None):
            raise InputError("needs either 'file' or 'values'")
        if self.matrix and (self.by or self.time):
            raise InputError("a matrix cannot also have 'by' or 'time'")
        if not self.matrix and (self.row_total_at_most or not self.diagonal):
            raise InputError("'diagonal' and 'row_total_at_most' need 'matrix'")
        if len(set(self.by)) < len(self.by):
            raise InputError("names a stratum twice", ["by"])
        roles = ("row", "column") if self.matrix else self.by
        for role in self.columns.keys() - roles:
            raise InputError(unknown("entry", role, roles), ["columns", role])
        return self


@dataclass(frozen=True, eq=False)
class Array:
    by: tuple[str, ...]
    """In the order of the model's strata."""
    values: Floats
    """An axis for time, if there are `times`, and then one for each of `by`."""
    times: Floats | None = None


@dataclass(frozen=True, eq=False)
class Matrix:
    stratum: str
    values: Floats | sparse.csr_array


def read_labels(section: LabelsSection, folder: Path | str) -> tuple[str, ...]:
    """A stratum's labels, in the order that they first appear."""
    table = read_table(section, folder, [section.column])
    return table.distinct_labels([section.column], "list the labels in the experiment file")


def read_input(
    section: InputSection,
    strata: Strata,
    calendar: Calendar,
    folder: Path | str,
    limit: Floats | None = None,
) -> Array | Matrix:
    """`limit` holds the values of the table that `row_total_at_most` names."""
    for stratum in [section.matrix] if section.matrix else section.by:
        if stratum not in strata:
            raise InputError(
                unknown("stratum", stratum, strata), ["matrix" if section.matrix else "by"]
            )
    if section.matrix:
        return Matrix(section.matrix, _matrix(section, strata[section.matrix], folder, limit))
    axes = [Key(name, section.columns.get(name, name), strata[name]) for name in section.by]
    time = section.time or ("time" if _depth(section.values) > len(axes) else None)
    table = _table(section, [time] if time else [], axes, folder)
    times = None
    if time:
        begins = read_times(table, time, calendar, opening=True)
        times, index = np.unique(begins, return_inverse=True)
        labels = [calendar.label(moment + calendar.whole_days) for moment in times]
        entries = read_entries(
            table, axes, section.value, section.default, (Key("time", time, labels), index)
        )
    else:
        entries = read_entries(table, axes, section.value, section.default)
    by = tuple(stratum for stratum in strata if stratum in section.by)
    order = [0] * bool(time) + [section.by.index(stratum) + bool(time) for stratum in by]
    return Array(by, entries.dense(section.default).transpose(order).copy(), times)


def _matrix(
    section: InputSection, labels: Sequence[str], folder: Path | str, limit: Floats | None
) -> Floats | sparse.csr_array:
    axes = [
        Key(str(section.matrix), section.columns.get(role, role), labels)
        for role in ("row", "column")
    ]
    table = _table(section, [], axes, folder)
    is_long = "column" in section.columns or table.has("column")
    if not is_long:
        named = table.has(axes[0].kind) and axes[0].kind not in labels
        leading = axes[0].kind if named else table.columns[0]
        axes[0] = axes[0]._replace(column=section.columns.get("row", leading))
        if axes[0].column in labels:
            raise table.error("each row should start with its label, under an empty header")
        _refuse_strangers(table, axes, section)
    entries = read_entries(table, axes, section.value, section.default)
    origins, targets = entries.indices.T
    for entry in np.flatnonzero(entries.values < 0):
        raise entries.error(entry, f"is negative: {entries.values[entry]:.12g}")
    is_list = is_long and section.values is None
    if not section.diagonal:
        for entry in np.flatnonzero((origins == targets) & (is_list | (entries.values > 0))):
            raise entries.error(entry, "pairs a label with itself")
    if limit is not None:
        _check_row_totals(entries, np.broadcast_to(limit, len(labels)), section)
    if not is_list or section.default:
        return entries.dense(section.default)
    pairs = (np.nan_to_num(entries.values), (origins, targets))
    return sparse.csr_array(pairs, shape=(len(labels), len(labels)))


def _refuse_strangers(table: Table, axes: Sequence[Key], section: InputSection) -> None:
    rows, across = axes
    if not any(map(table.has, across.labels)):
        advice = "for a list of pairs, set columns: {row: ..., column: ...}"
        raise table.error(f"has no {across.kind} in its header; {advice}")
    known = {folded(name) for name in ["", rows.column, *section.where, *across.labels]}
    for name in table.columns:
        if folded(name) not in known and not is_words(table, name):
            raise table.error(unknown(across.kind, name, across.labels), None, name)


def _check_row_totals(entries: Entries, limit: Floats, section: InputSection) -> None:
    totals = np.zeros(len(limit))
    for entry, origin in enumerate(entries.indices[:, 0]):
        totals[origin] += np.fmax(entries.values[entry], 0)
        if totals[origin] > limit[origin] * (1 + 1e-12):
            total = (
                f"takes the total from {entries.axes[0].labels[origin]} to {totals[origin]:.12g}"
            )
            most = f"its {section.row_total_at_most or 'limit'} of {limit[origin]:.12g}"
            raise entries.error(entry, f"{total}, above {most}")


def _table(
    section: InputSection, leading: Sequence[str], axes: Sequence[Key], folder: Path | str
) -> Table:
    keys = [*leading, *(axis.column for axis in axes)]
    if section.values is None:
        return read_table(section, folder, [*keys, *filter(None, [section.value])])
    found = list(_flattened(section.values, len(keys), ()))

    def locate(cause: str, line: int | None, column: str | None) -> InputError:
        return InputError(cause, ["values", *(found[line][0] if line is not None else ())])

    rows = [Row(line, [*place, as_value(value)]) for line, (place, value) in enumerate(found)]
    return Table((*keys, section.value or "(value)"), rows, section, locate, ",")


def _flattened(
    values: Any, depth: int, place: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(values, Mapping | list) and not depth:
        raise InputError("should be a number", ["values", *place])
    if not depth:
        yield place, values
    elif not isinstance(values, Mapping):
        raise InputError("should be a mapping from labels to values", ["values", *place])
    else:
        for key, inner in values.items():
            yield from _flattened(inner, depth - 1, (*place, as_label(as_value(key))))


def _depth(values: Any) -> int:
    return 1 + _depth(next(iter(values.values()), None)) if isinstance(values, Mapping) else 0
