"""Dates as people write them. A column is read one way throughout, or refused."""

from __future__ import annotations

import calendar
import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Literal

from epiarena.models.errors import InputError
from epiarena.models.reading.values import CellError, Value, as_label

DateOrder = Literal["day-first", "month-first", "year-first"]
Weeks = Literal["iso", "mmwr"]

_ORDERS: dict[DateOrder, str] = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES, 1) for length in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)?"
    r" ?(?:z|utc|gmt)?(?:[+-]\d\d:?(?:\d\d)?)?$"
)
_WEEK = re.compile(r"(\d{4})[-_/ ]?(?:w|wk|ew|week)[- ]?(\d\d?)(?:-?([1-7]))?")
_WEEK_FIRST = re.compile(r"(?:w|wk|ew|week) ?(\d\d?)[-/, ]+(\d{4})")
_BARE_WEEK = re.compile(r"(\d{4})[-_/ ]?(\d\d?)")
_COMPACT = re.compile(r"(1[5-9]\d\d|2[01]\d\d)(0[1-9]|1[0-2])([0-3]\d)")
_PART = re.compile(r"\d+|[^\W\d_]+")
_FILLERS = {"st", "nd", "rd", "th", "of", "年", "月", "日"}
_CENTURY_TURNS_AT = 69
"""As in POSIX: a two-digit year from here up is of the 1900s."""
_LONGEST = 60


def is_compact_date(value: Value) -> bool:
    return bool(_COMPACT.fullmatch(as_label(value)))


def is_bare_week(value: Value) -> bool:
    """Such as 202012 or 2020-12, which could as well be a month."""
    return bool(_BARE_WEEK.fullmatch(as_label(value)))


def is_date(value: Value) -> bool:
    return any(_read(value, order, None) for order in _ORDERS)


def read_dates(
    values: Sequence[Value], order: DateOrder | None, weeks: Weeks | None, opening: bool = False
) -> list[datetime]:
    """A week or a month stands for its last day, or with `opening` for its first."""
    readings: dict[DateOrder, list[datetime]] = {one: [] for one in ([order] if order else _ORDERS)}
    for value in values:
        options = {order: _read(value, order, weeks, opening) for order in readings}
        if not any(options.values()):
            raise CellError(value, _why_not(value, list(readings)))
        for option, moment in options.items():
            if moment:
                readings[option].append(moment)
            else:
                del readings[option]
    # Year-first is rare with short years: drop it if it scatters 12/03/20 and 13/03/20 over years.
    spans = {order: max(found) - min(found) for order, found in readings.items() if found}
    if "year-first" in spans and spans["year-first"] > max(timedelta(360), min(spans.values())):
        del readings["year-first"]
    (first, chosen), *others = readings.items()
    for second, other in others:
        for value, one, another in zip(values, chosen, other, strict=True):
            if one != another:
                cause = f"'{value}' could be {one:%d %B %Y} or {another:%d %B %Y}"
                raise CellError(value, f"{cause}; set date_order: {first} or date_order: {second}")
    return chosen


def read_lone_date(text: str) -> date:
    """A date with no column to show how it is read. It must name one day, in one way."""
    moments = {found for order in _ORDERS if (found := _read(text, order, None))}
    if any(moment.time() != time() for moment in moments):
        raise InputError(f"'{text}' has a time of day; give a date alone")
    days = {moment.date() for moment in moments}
    if len(days) > 1:
        raise InputError(f"'{text}' could be {' or '.join(map(str, sorted(days)))}; write which")
    if not days or (len(_PART.findall(text)) < 3 and not is_compact_date(text)):
        raise InputError(f"'{text}' is neither a number nor a date such as 2020-03-16")
    return days.pop()


def _why_not(value: Value, orders: Sequence[DateOrder]) -> str:
    text = as_label(value)[:_LONGEST]
    if is_date(value):
        return f"'{text}' is not a date when read {orders[0]}, like the rest of its column"
    if _BARE_WEEK.fullmatch(text):
        return f"'{text}' is not a date; if it is a week, set weeks: iso or weeks: mmwr"
    return f"'{text}' is not a date such as 2020-03-16 or a week such as 2020-W12"


def _read(
    value: Value, order: DateOrder, weeks: Weeks | None, opening: bool = False
) -> datetime | None:
    if isinstance(value, datetime):
        return value
    text = _WEEKDAY.sub("", " ".join(as_label(value).casefold().split()))
    if len(text) > _LONGEST:
        return None
    try:
        clock = _CLOCK.search(text)
        text = text[: clock.start()] if clock else text
        day = _week(text, weeks, 1 if opening else 7) or _day(text, order, opening)
        return datetime.combine(day, _time(clock) if clock else time())
    except (ValueError, OverflowError):
        return None


def _time(clock: re.Match[str]) -> time:
    hour, minute, second, fraction, half = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return time(hours, int(minute), int(second or 0), int((fraction or "").ljust(6, "0")[:6]))


def _week(text: str, weeks: Weeks | None, day: int) -> date | None:
    """`day` counts from 1, and serves unless the text names its own."""
    if match := _WEEK.fullmatch(text):
        year, week, day = int(match[1]), int(match[2]), int(match[3] or day)
    elif match := _WEEK_FIRST.fullmatch(text):
        year, week = int(match[2]), int(match[1])
    elif weeks and (match := _BARE_WEEK.fullmatch(text)):
        year, week = int(match[1]), int(match[2])
    else:
        return None
    if (weeks or ("mmwr" if "ew" in text else "iso")) == "iso":
        return date.fromisocalendar(year, week, day)
    # MMWR weeks run from Sunday, and belong to the year that holds their Wednesday.
    fourth = date(year, 1, 4)
    sunday = fourth + timedelta(weeks=week - 1, days=-(fourth.isoweekday() % 7))
    if (sunday + timedelta(days=3)).year != year:
        raise ValueError(text)
    return sunday + timedelta(days=day - 1)


def _day(text: str, order: DateOrder, opening: bool) -> date:
    if compact := _COMPACT.fullmatch(text):
        return date(*map(int, compact.groups()))
    if re.search(r"[^\w\s/.,\-\u2010-\u2013]", text):
        raise ValueError(text)
    parts = [part for part in _PART.findall(text) if part not in _FILLERS]
    fields = dict(zip(_layout(parts, order), parts, strict=True))
    month = _MONTHS.get(fields["m"]) or int(fields["m"])
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 1900 if year >= _CENTURY_TURNS_AT else 2000
    elif len(fields["y"]) != 4:
        raise ValueError(text)
    unnamed_day = 1 if opening else calendar.monthrange(year, month)[1]
    return date(year, month, int(fields.get("d", unnamed_day)))


def _layout(parts: Sequence[str], order: DateOrder) -> str:
    """Which of the parts are the year, the month and the day."""
    shape = "".join("m" if p in _MONTHS else "y" if len(p) == 4 else "?" for p in parts)
    if shape in ("my", "ym", "?y", "y?"):
        return shape.replace("?", "m")
    if shape.startswith("y"):
        return "ymd"
    if shape.startswith("m"):
        return "mdy"
    if shape == "?m?" and order == "year-first":
        return "ymd"
    if shape.startswith("?m"):
        return "dmy"
    return _ORDERS[order]
