"""The one reader of tables. Cells stay as they were written until a column is asked for."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import InputError, listed, unknown
from epiarena.models.reading import layout, numbers
from epiarena.models.reading.source import TableSource, load_rows
from epiarena.models.reading.values import CellError, Row, Value, as_label, folded, tidy

Locator = Callable[[str, int | None, str | None], InputError]
"""Makes the error for a cause, at a line and a column."""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are found by name, whatever their case, spacing or punctuation."""

    columns: tuple[str, ...]
    rows: Sequence[Row]
    source: TableSource
    locate: Locator
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        return bool(column) and folded(column) in self._positions

    def name(self, column: str) -> str:
        """The column's header as the file has it."""
        return self.columns[self._position(column)]

    def values(self, column: str) -> list[Value]:
        position = self._position(column)
        return [row.values[position] for row in self.rows]

    def labels(self, column: str) -> list[str]:
        """Labels are opaque: `06000` keeps its zero, and `NA` may be Namibia."""
        labels = [as_label(value) for value in self.values(column)]
        if "" in labels:
            raise self.error("is empty", labels.index(""), column)
        return labels

    def distinct_labels(self, columns: Sequence[str], advice: str) -> tuple[str, ...]:
        """In reading order, where the table is what defines them. `ASH` beside `Ash` is refused."""
        spellings: dict[str, str] = {}
        for row, labels in enumerate(zip(*map(self.labels, columns), strict=True)):
            for column, label in zip(columns, labels, strict=True):
                plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
                if (first := spellings.setdefault(plain, label)) != label:
                    cause = f"'{label}' is nearly '{first}'; spell them alike or, if they differ"
                    raise self.error(f"{cause}, {advice}", row, column)
        return tuple(spellings.values())

    def indices(self, column: str, known: Sequence[str], kind: str) -> Ints:
        """Each label's position among `known`. Any that match none are listed."""
        labels, positions = self.labels(column), {label: i for i, label in enumerate(known)}
        if strangers := [label for label in dict.fromkeys(labels) if label not in positions]:
            cause = unknown(kind, strangers[0], known)
            if strangers[0] in (label.lstrip("0") for label in known):
                cause += " Its leading zeros are lost: store the codes as text."
            if len(strangers) > 1:
                cause += f" (also unknown: {listed(strangers[1:])})"
            raise self.error(cause, labels.index(strangers[0]), column)
        return np.array([positions[label] for label in labels], np.int64)

    def numbers(self, column: str, missing: bool = False, counts: bool = False) -> Floats:
        """With `missing`, an absent value is NaN. `counts` helps to tell what 1,234 means."""
        values = self.values(column)
        read = {
            value: self._replacements[as_label(value)]
            for value in set(values)
            if as_label(value) in self._replacements
        }
        distinct = [value for value in dict.fromkeys(values) if value not in read]
        with self.blaming(column, values):
            decimal = self.source.decimal or numbers.choose_decimal(
                distinct, self.delimiter, counts, lambda: self._decimal_marks
            )
            read |= {value: numbers.read_number(value, decimal) for value in distinct}
        # -999 stands for the same when it is written -999.0.
        codes = {numbers.parse_number(text, decimal): x for text, x in self._replacements.items()}
        read |= {value: codes[read[value]] for value in distinct if read[value] in codes}
        found = np.array([read[value] for value in values], float)
        if not missing:
            for row in np.flatnonzero(np.isnan(found)):
                raise self.error("needs a number, but has none", row, column)
        return found

    def take(self, rows: Sequence[int] | Ints) -> Table:
        """Some of the rows, each still knowing its line."""
        return replace(self, rows=[self.rows[row] for row in rows])

    def error(
        self, cause: str, row: int | np.integer | None = None, column: str | None = None
    ) -> InputError:
        return self.locate(cause, None if row is None else self.rows[int(row)].line, column)

    def mention(self, row: int | np.integer) -> str:
        """Where a row is, for a message about another."""
        error = self.error("", row)
        return f"line {error.line}" if error.line else ".".join(map(str, error.place))

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.columns):
            positions.setdefault(folded(name), []).append(position)
        return positions

    @cached_property
    def _replacements(self) -> dict[str, float]:
        return {tidy(text): math.nan if x is None else x for text, x in self.source.replace.items()}

    @cached_property
    def _decimal_marks(self) -> dict[str, str]:
        return numbers.decimal_marks({value for row in self.rows for value in row.values})

    def _position(self, column: str) -> int:
        alike = self._positions.get(folded(column), [])
        found = [position for position in alike if self.columns[position] == column] or alike
        if not found:
            raise self.error(unknown("column", column, filter(None, self.columns)))
        if len(found) > 1:
            places = " and ".join(str(position + 1) for position in found[:2])
            raise self.error(f"columns {places} are both called '{column}'")
        return found[0]

    @contextmanager
    def blaming(self, column: str, values: Sequence[Value]) -> Iterator[None]:
        """Place a `CellError` inside at the first row that has its value."""
        try:
            yield
        except CellError as error:
            raise self.error(error.cause, values.index(error.value), column) from None


def read_table(source: TableSource, folder: Path | str, expected: Collection[str] = ()) -> Table:
    """`expected` names some of the columns, which helps to find a header below title rows."""
    rows, path, delimiter, numbered_by_line = load_rows(source, Path(folder), expected)

    def locate(cause: str, line: int | None = None, column: str | None = None) -> InputError:
        place = [f"column '{column}'"] if column else []
        if line and not numbered_by_line:
            place, line = [", ".join([f"row {line}", *place])], None
        return InputError(cause, place, path or "DataFrame", line)

    if not rows:
        raise locate("is empty")
    first = 0
    if source.header and numbered_by_line:
        first = next((index for index, row in enumerate(rows) if row.line == source.header), -1)
        if first < 0:
            raise locate("is set as the header, but holds nothing", source.header)
    elif numbered_by_line:
        first = layout.find_header(rows, [*expected, *source.where])
    try:
        body = layout.body(rows[first], rows[first + 1 :], bool(delimiter))
    except InputError as error:
        raise locate(error.cause, error.line) from None
    if not body:
        raise locate("has a header but no rows", rows[first].line)
    names = tuple(as_label(value) for value in rows[first].values[: len(body[0].values)])
    return _selected(Table(names, body, source, locate, delimiter))


def _selected(table: Table) -> Table:
    kept = np.ones(len(table), bool)
    for column, wanted in table.source.where.items():
        labels = [as_label(value) for value in table.values(column)]
        present = dict.fromkeys(labels)
        # A table with a default may well lack some label, but not one that is spelt otherwise.
        has_default = getattr(table.source, "default", None) is not None
        for label in wanted:
            resembles = folded(label).lstrip("0") in {folded(p).lstrip("0") for p in present}
            if label not in present and (resembles or not has_default):
                raise table.error(unknown("label", label, present), None, column)
        kept &= np.isin(labels, wanted)
    return table if kept.all() else table.take(np.flatnonzero(kept))
