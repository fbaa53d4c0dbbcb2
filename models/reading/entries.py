"""The numbers of a table, long or wide, each matched to its labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import InputError, listed, unknown
from epiarena.models.reading.numbers import is_number
from epiarena.models.reading.table import Table
from epiarena.models.reading.values import is_missing

MOST_VALUES = 100_000_000


class Key(NamedTuple):
    """One axis of the values, such as a stratum, and the column that holds its labels."""

    kind: str
    column: str
    labels: Sequence[str]


@dataclass(frozen=True, eq=False)
class Entries:
    """In reading order."""

    table: Table
    axes: Sequence[Key]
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

    def dense(self, default: float | None) -> Floats:
        shape = [len(axis.labels) for axis in self.axes]
        if np.prod(shape, dtype=float) > MOST_VALUES:
            raise self.table.error(f"spans more than the limit of {MOST_VALUES:,} values")
        values = np.full(shape, np.nan)
        if len(self.values):
            values[tuple(self.indices.T)] = self.values if shape else self.values[0]
        absent = np.isnan(values)
        if default is None and absent.any():
            cells = listed(map(self.describe, np.argwhere(absent)[:1000]), most=6)
            raise self.table.error(f"has no value for {cells}; add what is lacking, or set default")
        return np.where(absent, default or 0.0, values)


def read_entries(
    table: Table,
    axes: Sequence[Key],
    value: str | None,
    default: float | None,
    time: tuple[Key, Ints] | None = None,
) -> Entries:
    """One axis may run across the header. `time` is a first axis whose rows are already matched."""
    absent = (axis for axis in axes if not _has_column(table, axis))
    across = next((axis for axis in absent if any(map(table.has, axis.labels))), None)
    down = [
        None if axis is across else table.indices(axis.column, axis.labels, axis.kind)
        for axis in axes
    ]
    if time:
        axes, down = [time[0], *axes], [time[1], *down]
    keys = [axis.column for axis in axes if axis is not across]
    used = {table.name(name) for name in [*keys, *table.source.where]}
    left = [name for name in table.columns if name and name not in used]
    if across:
        columns = _label_columns(table, across, left)
    else:
        columns = [value or _value_column(table, left)]
    values = np.stack([table.numbers(name, missing=default is not None) for name in columns], 1)
    indices = np.empty((*values.shape, len(axes)), np.int64)
    for position, (axis, rows) in enumerate(zip(axes, down, strict=True)):
        if rows is None:
            indices[..., position] = [axis.labels.index(label) for label in columns]
        else:
            indices[..., position] = rows[:, None]
    entries = Entries(table, axes, indices.reshape(values.size, len(axes)), values.ravel(), columns)
    _refuse_repeats(entries)
    return entries


def _has_column(table: Table, axis: Key) -> bool:
    return axis.column in table.columns or table.has(axis.column)


def is_words(table: Table, column: str) -> bool:
    """Whether a column holds remarks, and nothing that could be meant as a number."""
    values = [value for value in table.values(column) if not is_missing(value)]
    return not any(is_number(value) or str(value)[0] in "<>0123456789" for value in values)


def _value_column(table: Table, left: Sequence[str]) -> str:
    """The only column left, once those of nothing but words are set aside."""
    candidates = [name for name in left if not is_words(table, name)] or left
    if len(candidates) != 1:
        choice = f"set value to one of {listed(candidates)}" if left else "it has none"
        raise table.error(f"needs one column of values; {choice}")
    return candidates[0]


def _label_columns(table: Table, axis: Key, left: Sequence[str]) -> list[str]:
    labels = [label for label in axis.labels if table.has(label)]
    matched = {table.name(label) for label in labels}
    if len(matched) < len(labels):
        raise table.error(f"needs a column for each {axis.kind}, spelt as the model has it")
    for name in left:
        if name not in matched and len(labels) < len(axis.labels):
            raise table.error(unknown(axis.kind, name, axis.labels), None, name)
    return labels


def _refuse_repeats(entries: Entries) -> None:
    seen: dict[bytes, int] = {}
    for entry, cell in enumerate(entries.indices):
        if (first := seen.setdefault(cell.tobytes(), entry)) != entry:
            where = entries.table.mention(first // len(entries.columns))
            raise entries.error(entry, f"is given twice, first at {where}")
