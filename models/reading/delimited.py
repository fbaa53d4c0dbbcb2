"""Rows from text whose cells are set apart by commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from epiarena.models.errors import InputError
from epiarena.models.reading.values import Row, tidy

_DELIMITERS = "\t;|,"  # The comma comes last, as it also turns up inside numbers and dates.
_SAMPLE_LINES = 200
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def split_rows(text: str, path: Path, delimiter: str | None) -> tuple[Iterator[Row], str]:
    """The rows of a file, and the delimiter that was used."""
    if declared := _DECLARED.match(text):
        delimiter, text = delimiter or declared[1], "\n" + text[declared.end() :]
    delimiter = delimiter or _likely_delimiter(text)
    return _rows(text, path, delimiter), delimiter


def _rows(text: str, path: Path, delimiter: str) -> Iterator[Row]:
    lines = (line.strip() + "\n" if delimiter == " " else line for line in io.StringIO(text))
    # The last line shows whether a quote was left open, which would swallow the rows after it.
    reader = csv.reader([*lines, "\n", "\n"], delimiter=delimiter, skipinitialspace=True)
    line, values = 1, ["unread"]
    try:
        for values in reader:
            if reader.line_num > line and _swallows_rows(values, delimiter):
                break
            yield Row(line, list(map(tidy, values)))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError("has a very long cell; is a quote left open?", (), path, line) from None
    if values:
        start = line if line <= reader.line_num else text.count("\n", 0, text.rfind('"')) + 1
        raise InputError("a quote is opened and not closed in its cell", (), path, start)


def _swallows_rows(values: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like rows, between two stray quotes."""
    later_lines = (line for value in values for line in value.split("\n")[1:])
    return any(line.count(delimiter) == len(values) - 1 > 0 for line in later_lines)


def _likely_delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    content = (line for line in io.StringIO(text) if line.strip() and not line.startswith("#"))
    lines = [line[:100_000] for line in islice(content, _SAMPLE_LINES)]

    def agreement(delimiter: str) -> int:
        rows = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
        )
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    if agreement(best):
        return best
    widths = {len(line.split()) for line in lines}
    aligned = len(widths) == 1 and all(re.search(r"\s[\d.]", line) for line in lines[1:])
    return " " if aligned and len(lines) > 1 else ","
