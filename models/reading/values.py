"""What a table's cells hold, and how their names are compared."""

from __future__ import annotations

import re
import unicodedata
from datetime import datetime
from typing import NamedTuple

Value = str | int | float | datetime
"""Text as it was typed, or a value that a spreadsheet or DataFrame had already given a type.
An empty cell is empty text."""

_MISSING = {
    *("", "-", "--", "–", "—", ".", "..", "...", "…", "?", "\\n"),
    *("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "missing"),
}
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\u00ad]")
_PLAIN = {0xA0: " ", 0xFF0C: ",", 0xFF0D: "-", 0xFF0E: ".", 0xFF0F: "/"}
"""A no-break space, and the full-width punctuation of numbers and dates."""
_SEPARATORS = re.compile(r"[\s_\-–.,()\[\]]+")


class Row(NamedTuple):
    line: int
    values: list[Value]


class CellError(Exception):
    """A value cannot be read. The table adds its file, line and column."""

    def __init__(self, value: Value, cause: str) -> None:
        super().__init__(cause)
        self.value = value
        self.cause = cause


def tidy(text: str) -> str:
    """Text without what cannot be seen, or the `="06000"` that keeps zeros from a spreadsheet."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).translate(_PLAIN)
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def is_missing(value: Value) -> bool:
    return isinstance(value, str) and value.casefold() in _MISSING


def as_label(value: Value) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def folded(name: str) -> str:
    """A header without its case and punctuation: `In bed` is `in_bed`, but `1-5` is not `15`."""

    def between_digits(match: re.Match[str]) -> str:
        before, after = match.string[: match.start()][-1:], match.string[match.end() :][:1]
        return "_" if before.isdigit() and after.isdigit() else ""

    return _SEPARATORS.sub(between_digits, name.casefold().lstrip("#"))
