"""Tables that feed a model: populations, covariates, matrices and the labels of strata."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator
from scipy import sparse

from epiarena.models.arrays import Floats, Ints
from epiarena.models.calendar import Calendar
from epiarena.models.errors import InputError, listed, unknown
from epiarena.models.reading.cells import Row, as_label
from epiarena.models.reading.source import File, Names, TableSource
from epiarena.models.reading.table import Table, read_table
from epiarena.models.reading.typed import MOST_CELLS, as_value

Strata = Mapping[str, Sequence[str]]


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


class _Axis(NamedTuple):
    kind: str
    column: str
    labels: Sequence[str]


@dataclass(frozen=True, eq=False)
class _Entries:
    """A table's numbers, long or wide, in reading order."""

    table: Table
    axes: Sequence[_Axis]
    indices: Ints
    """(entries, axes)."""
    values: Floats
    columns: Sequence[str]
    """The columns that each row gives an entry from."""

    def describe(self, index: Sequence[int] | Ints) -> str:
        pairs = zip(self.axes, index, strict=True)
        return ", ".join(f"{axis.kind} {axis.labels[i]}" for axis, i in pairs) or "the value"

    def error(self, entry: int | np.integer, cause: str) -> InputError:
        row, column = divmod(int(entry), len(self.columns))
        cause = f"{self.describe(self.indices[entry])} {cause}"
        return self.table.error(cause, row, self.columns[column])


def read_labels(section: LabelsSection, folder: Path | str) -> tuple[str, ...]:
    """A stratum's labels, in the order that they first appear."""
    table = read_table(section, folder, [section.column])
    return tuple(dict.fromkeys(table.labels(section.column)))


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
    axes = [_Axis(name, section.columns.get(name, name), strata[name]) for name in section.by]
    time = section.time or ("time" if _depth(section.values) > len(axes) else None)
    table = _table(section, [time] if time else [], axes, folder)
    times = None
    if time:
        times, index = np.unique(table.times(time, calendar), return_inverse=True)
        labels = [calendar.label(moment + calendar.whole_days) for moment in times]
        entries = _entries(table, section, axes, (_Axis("time", time, labels), index))
    else:
        entries = _entries(table, section, axes)
    by = tuple(stratum for stratum in strata if stratum in section.by)
    order = [0] * bool(time) + [section.by.index(stratum) + bool(time) for stratum in by]
    return Array(by, _dense(entries, section.default).transpose(order).copy(), times)


def _matrix(
    section: InputSection, labels: Sequence[str], folder: Path | str, limit: Floats | None
) -> Floats | sparse.csr_array:
    axes = [
        _Axis(str(section.matrix), section.columns.get(role, role), labels)
        for role in ("row", "column")
    ]
    table = _table(section, [], axes, folder)
    is_long = (bool(section.columns) and "column" in section.columns) or table.has("column")
    if not is_long:
        axes[0] = axes[0]._replace(column=section.columns.get("row", table.columns[0]))
        if axes[0].column in labels:
            raise table.error("each row should start with its label, under an empty header")
    entries = _entries(table, section, axes)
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
        return _dense(entries, section.default)
    pairs = (np.nan_to_num(entries.values), (origins, targets))
    return sparse.csr_array(pairs, shape=(len(labels), len(labels)))


def _check_row_totals(entries: _Entries, limit: Floats, section: InputSection) -> None:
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
    section: InputSection, leading: Sequence[str], axes: Sequence[_Axis], folder: Path | str
) -> Table:
    keys = [*leading, *(axis.column for axis in axes)]
    if section.values is None:
        wide = axes[-1].labels if section.matrix and "column" not in section.columns else ()
        return read_table(section, folder, [*keys, *wide, *filter(None, [section.value])])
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


def _entries(
    table: Table,
    section: InputSection,
    axes: Sequence[_Axis],
    time: tuple[_Axis, Ints] | None = None,
) -> _Entries:
    """One stratum may run across the header in place of having a column."""
    absent = [
        axis for axis in axes if axis.column not in table.columns and not table.has(axis.column)
    ]
    across = next((axis for axis in absent if any(map(table.has, axis.labels))), None)
    down = [axis for axis in axes if axis is not across]
    indices = {id(axis): table.indices(axis.column, axis.labels, axis.kind) for axis in down}
    if time:
        axes, down = [time[0], *axes], [time[0], *down]
        indices[id(time[0])] = time[1]
    used = {table.name(name) for name in [*(axis.column for axis in down), *section.where]}
    left = [name for name in table.columns if name and name not in used]
    columns = (
        _label_columns(table, across, left, section) if across else [_value(table, left, section)]
    )
    values = np.stack([table.numbers(name, section.default is not None) for name in columns], 1)
    index = np.empty((len(table), len(columns), len(axes)), np.int64)
    for position, axis in enumerate(axes):
        if axis is across:
            index[..., position] = [axis.labels.index(label) for label in columns]
        else:
            index[..., position] = indices[id(axis)][:, None]
    entries = _Entries(table, axes, index.reshape(values.size, len(axes)), values.ravel(), columns)
    seen: dict[bytes, int] = {}
    for entry, cell in enumerate(entries.indices):
        if (first := seen.setdefault(cell.tobytes(), entry)) != entry:
            where = table.mention(first // len(columns))
            raise entries.error(entry, f"is given twice, first at {where}")
    return entries


def _value(table: Table, left: Sequence[str], section: InputSection) -> str:
    if section.value:
        return section.value
    if len(left) != 1:
        choice = f"set value to one of {listed(left)}" if left else "it has none"
        raise table.error(f"needs one column of values; {choice}")
    return left[0]


def _label_columns(
    table: Table, axis: _Axis, left: Sequence[str], section: InputSection
) -> list[str]:
    labels = [label for label in axis.labels if table.has(label)]
    matched = {table.name(label) for label in labels}
    if len(matched) < len(labels):
        raise table.error(f"needs a column for each {axis.kind}, spelt as the model has it")
    if section.matrix or len(labels) < len(axis.labels):
        for name in left:
            if name not in matched:
                raise table.error(unknown(axis.kind, name, axis.labels), None, name)
    return labels


def _dense(entries: _Entries, default: float | None) -> Floats:
    shape = [len(axis.labels) for axis in entries.axes]
    if np.prod(shape, dtype=float) > 10 * MOST_CELLS:
        raise entries.table.error(f"spans more than the limit of {10 * MOST_CELLS:,} values")
    values = np.full(shape, np.nan)
    if len(entries.values):
        values[tuple(entries.indices.T)] = entries.values if shape else entries.values[0]
    absent = np.isnan(values)
    if default is None and absent.any():
        cells = listed((entries.describe(index) for index in np.argwhere(absent)[:1000]), most=6)
        raise entries.table.error(f"has no value for {cells}; add the rows, or set default")
    return np.where(absent, default or 0.0, values)
