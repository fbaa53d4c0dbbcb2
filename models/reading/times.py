"""A table's column of times: numbers, dates, weeks or months."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.reading import dates
from epiarena.models.reading.numbers import is_number
from epiarena.models.reading.table import Table
from epiarena.models.reading.values import Value, as_label, folded, is_missing

_SPREADSHEET_EPOCH = date(1899, 12, 30)
_FIFTY_YEARS = 18_262
_YEAR = "(mmwr|iso|epi)?year"


def read_times(
    table: Table, column: str, calendar: Calendar, *, clock: bool = False, opening: bool = False
) -> Floats:
    """The model's time at which each row's moment begins.

    A time of day counts with `clock`, or if it tells apart two rows of one date. A week or a
    month stands for its last day, or with `opening` for its first.
    """
    moments = read_moments(table, column, opening)
    dated = [moment for moment in moments if isinstance(moment, date)]
    if not dated:
        return _numbered_times(table, column, np.array(moments, float), calendar)
    if calendar.origin is None:
        cause = "holds dates, but the model's start is a number; give start as a date"
        raise table.error(cause, 0, column)
    read = {moment: calendar.time(moment) for moment in set(dated)}
    if clock or len(set(read.values())) < len(read):
        read = {moment: day + _part_of_day(moment) for moment, day in read.items()}
    return np.array([read[moment] for moment in dated])


def read_moments(table: Table, column: str, opening: bool = False) -> list[float | date]:
    """Numbers or dates; a date that has a time of day is a `datetime`."""
    values = table.values(column)
    distinct = list(dict.fromkeys(values))
    for value in filter(is_missing, distinct):
        raise table.error("needs a time, but has none", values.index(value), column)
    weeks = table.source.weeks or _weeks_named_by(table.name(column))
    if not weeks and "week" in folded(column) and all(map(dates.is_bare_week, distinct)):
        raise table.error("holds weeks; set weeks: iso or weeks: mmwr", None, column)
    numeric = sum(map(is_number, distinct)) > len(distinct) / 2
    if numeric and weeks and (years := _years_beside(table, distinct)):
        values = [f"{y}-W{as_label(week)}" for y, week in zip(years, values, strict=True)]
        distinct = list(dict.fromkeys(values))
    elif numeric and not all(_is_date_in_digits(value, weeks) for value in distinct):
        return list(table.numbers(column).tolist())
    with table.blaming(column, values):
        found = dates.read_dates(distinct, table.source.date_order, weeks, opening)
    plain = (moment if moment.time() != time() else moment.date() for moment in found)
    read = dict(zip(distinct, plain, strict=True))
    return [read[value] for value in values]


def _numbered_times(table: Table, column: str, times: Floats, calendar: Calendar) -> Floats:
    """Beside a dated start, numbers are days from it, unless they plainly are not."""
    if calendar.origin is None or not len(times) or times.min() < _FIFTY_YEARS:
        return times
    days = times - (calendar.origin - _SPREADSHEET_EPOCH).days
    if abs(days.min()) < _FIFTY_YEARS / 2:
        return days  # A spreadsheet's dates, shown as its serial numbers.
    cause = f"{times[0]:.12g} is too large to be a count of days from {calendar.origin}"
    raise table.error(f"{cause}; write dates, or set weeks if it is a week", 0, column)


def _years_beside(table: Table, weeks: Sequence[Value]) -> list[str] | None:
    """The years that go with plain week numbers."""
    columns = [name for name in table.columns if re.fullmatch(_YEAR, folded(name))]
    plain = all(len(as_label(week)) <= 2 for week in weeks)
    return table.labels(columns[0]) if plain and len(columns) == 1 else None


def _weeks_named_by(header: str) -> dates.Weeks | None:
    if re.search("mmwr|epiweek|epiwk", folded(header)):
        return "mmwr"
    return "iso" if "isoweek" in folded(header) else None


def _is_date_in_digits(value: Value, weeks: dates.Weeks | None) -> bool:
    return dates.is_compact_date(value) or bool(weeks and dates.is_bare_week(value))


def _part_of_day(moment: date) -> float:
    if not isinstance(moment, datetime):
        return 0.0
    return (moment - datetime.combine(moment, time())) / timedelta(days=1)
