"""Numbers as people write them: with either decimal mark, and thousands set apart."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from epiarena.models.reading.values import CellError, Value, as_label, is_missing

_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,])\d{3} ?%?")


def _pattern(decimal: str) -> re.Pattern[str]:
    apart = f"[{_OTHER[decimal]} '\u2019\u2009\u202f]"
    thousands = rf"[1-9]\d{{0,2}}(?:{apart}\d{{3}})+"
    lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else thousands
    return re.compile(
        rf"(?P<sign>[+\-−–]?)(?=[{decimal}]?\d)(?P<whole>\d*|{thousands}|{lakhs})"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?:[eE](?P<power>[+-]?\d{{1,4}}))? ?(?P<percent>%?)"
    )


_PATTERNS = {decimal: _pattern(decimal) for decimal in _OTHER}


def parse_number(text: str, decimal: str) -> float | None:
    if text.isdecimal():
        return float(text)
    if not (match := _PATTERNS[decimal].fullmatch(text)):
        return None
    whole = re.sub(r"\D", "", match["whole"])
    power = int(match["power"] or 0) - 2 * len(match["percent"])
    number = float(f"0{whole}.{match['fraction'] or 0}e{power}")
    return -number if match["sign"] not in ("", "+") else number


def is_number(value: Value) -> bool:
    if isinstance(value, str):
        return any(pattern.fullmatch(value) for pattern in _PATTERNS.values())
    return not isinstance(value, datetime)


def decimal_marks(values: Iterable[Value]) -> dict[str, str]:
    """Each decimal mark that some value can only be read with, and the first such value."""
    marks: dict[str, str] = {}
    for value in values:
        if isinstance(value, str) and ("." in value or "," in value):
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(value)]
            if len(fitting) == 1:
                marks.setdefault(fitting[0], value)
    return marks


def choose_decimal(
    values: Sequence[Value], delimiter: str, counts: bool, elsewhere: Callable[[], dict[str, str]]
) -> str:
    """A column's decimal mark, from its own values or else from the rest of its table."""
    own = decimal_marks(values)
    if len(own) == 2:
        earlier, later = own.values()
        raise CellError(later, f"'{later}' and '{earlier}' have different decimal marks")
    texts = [value for value in values if isinstance(value, str)]
    doubtful = [match for text in texts if (match := _EITHER.fullmatch(text))]
    if own or not doubtful:
        return next(iter(own), ".")
    text, mark = doubtful[0][0], doubtful[0][1]
    if all(match[1] == mark for match in doubtful):
        # Fixed decimals would leave no bare numbers, and free ones would not all have three.
        bare = [len(text) for text in texts if text.isdecimal() and text != "0"]
        telling = counts or len(doubtful) >= 3 or any(m[0].endswith("0") for m in doubtful)
        grouped = bool(bare) and max(bare) <= 3 and telling
        usual = {",": ".", ";": ","}.get(delimiter)
        others = set(elsewhere())
        if mark == "." and usual != "," and "," not in others and not (grouped and counts):
            return "."
        if others == {_OTHER[mark]} or (not others and usual == _OTHER[mark] == "."):
            return _OTHER[mark]
        if others == {mark} and not grouped:
            return mark
        if grouped and not others and (mark == "," or usual == ","):
            return _OTHER[mark]
    readings = " or ".join(f"{parse_number(text, decimal):g}" for decimal in _OTHER)
    raise CellError(text, f"'{text}' could be {readings}; set decimal: '.' or decimal: ','")


def read_number(value: Value, decimal: str) -> float:
    """NaN for any spelling of a missing value."""
    if is_missing(value):
        return math.nan
    text = as_label(value)
    number = None
    if not isinstance(value, datetime):
        number = parse_number(text, decimal if isinstance(value, str) else ".")
    if number is None and isinstance(value, str) and is_number(value):
        raise CellError(value, f"'{text}' is not a number with '{decimal}' as its decimal mark")
    if number is None or not math.isfinite(number):
        advice = f"replace: {{'{text:.40}': null}} reads it as missing, or put a number for null"
        raise CellError(value, f"'{text:.40}' is not a number; {advice}")
    return number
