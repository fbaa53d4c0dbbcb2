"""Finding the table among a file's rows: below its titles, above its totals and notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence

from epiarena.models.errors import InputError
from epiarena.models.reading.values import Row, Value, as_label, folded

_MOST_TITLE_ROWS = 50
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_UNIT = re.compile(r"-|%|\(\D*\)|\[\D*\]")
_NOTE = re.compile(r"[#*†©]|(sources?|notes?|generated|exported|last updated)\b", re.IGNORECASE)


def find_header(rows: Sequence[Row], expected: Collection[str]) -> int:
    """The row that names the most `expected` columns, or else the first as wide as the table."""
    top = rows[:_MOST_TITLE_ROWS]
    widths = Counter(_width(row) for row in rows[: 4 * _MOST_TITLE_ROWS] if not _is_comment(row))
    usual = max(widths, key=lambda width: (widths[width], width), default=1)
    wanted = {folded(name) for name in expected}

    def merit(index: int) -> tuple[int, bool]:
        filled = _filled(top[index])
        if len(filled) < min(usual, 2):
            return -1, False
        named = wanted & {folded(as_label(value)) for value in filled}
        return len(named), _width(top[index]) >= usual and not _is_comment(top[index])

    best = max(range(len(top)), key=merit)
    named = merit(best)[0]
    return next(index for index in range(best + 1) if merit(index)[0] == named) if named else best


def body(header: Row, below: Sequence[Row], delimited: bool) -> list[Row]:
    """The rows of values, each as wide as the header."""
    width = _width(header)
    rows = [row for row in below if not (width > 1 and _is_remark(row))]
    if any(isinstance(value, str) and value[:1].isalpha() for value in header.values[1:]):
        rows = [row for row in rows if row.values != header.values]  # From joining two files.
    if rows and all(_UNIT.fullmatch(as_label(value)) for value in _filled(rows[0])):
        del rows[0]
    while rows and width > 1 and _is_note(rows[-1], rows[-2] if len(rows) > 1 else header):
        rows.pop()
    if len(rows) > 2 and _is_total(rows[-1]) and sum(map(_is_total, rows)) == 1:
        rows.pop()
    for index, row in enumerate(rows):
        if len(row.values) == width:
            continue
        if delimited and (len(row.values) < width or _width(row) > width):
            raise InputError(_ragged(row, header), line=row.line)
        rows[index] = Row(row.line, (row.values + [""] * width)[:width])
    return rows


def _ragged(row: Row, header: Row) -> str:
    width = _width(header)
    size = len(row.values) if len(row.values) < width else _width(row)
    cause = f"has {size} cell{'s' * (size != 1)}, but the header on line {header.line} has {width}"
    if size > width:
        return f"{cause}; name every column, and put quotes round a cell that holds the delimiter"
    return f"{cause}; leave a missing value as an empty cell"


def _filled(row: Row) -> list[Value]:
    return [value for value in row.values if value != ""]


def _width(row: Row) -> int:
    return next((end for end in range(len(row.values), 0, -1) if row.values[end - 1] != ""), 0)


def _is_comment(row: Row) -> bool:
    return isinstance(row.values[0], str) and row.values[0].startswith("#")


def _is_remark(row: Row) -> bool:
    """A comment among the rows, as opposed to a row whose label is `#1` or `#N/A`."""
    return _is_comment(row) and (len(row.values) == 1 or str(row.values[0]).startswith("# "))


def _is_note(row: Row, previous: Row) -> bool:
    first, *rest = _filled(row)
    if not isinstance(first, str) or any(not re.search(r"[^\W\d]{3}", str(v)) for v in rest):
        return False
    is_prose = len(re.findall(r"[^\W\d]{2,}", first)) >= 3 and not rest
    is_set_apart = row.line > previous.line + 1 or len(row.values) == 1
    return (is_prose and is_set_apart) or (" " in first and bool(_NOTE.match(first)))


def _is_total(row: Row) -> bool:
    first = next(value for value in row.values if value != "")
    return isinstance(first, str) and bool(_TOTAL.fullmatch(first))
