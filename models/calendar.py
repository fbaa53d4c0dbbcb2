"""Conversion between the model's time and the dates or numbers that the user writes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from epiarena.models.errors import InputError
from epiarena.models.reading.dates import read_lone_date

Moment = str | float | date
"""A time as the user gives it: a number, a date, or the text of either."""


def read_moment(moment: Moment) -> float | date:
    """The number or the date that `moment` stands for."""
    if isinstance(moment, datetime):
        return moment.date()
    if isinstance(moment, date):
        return moment
    try:
        if math.isfinite(number := float(moment)):
            return number
    except ValueError:
        pass
    return read_lone_date(str(moment))


@dataclass(frozen=True)
class Calendar:
    """With an `origin`, time is days since that date; without, it is the data's own numbers.

    A date is normally an instant. With `whole_days` it is a day: things that begin on a date
    begin as it opens, and a reading with that date is taken as it closes.
    """

    origin: date | None = None
    whole_days: bool = False

    def time(self, moment: Moment) -> float:
        """The time at which `moment` begins."""
        value = read_moment(moment)
        if not isinstance(value, date):
            return value
        if self.origin is None:
            raise InputError(f"{value} is a date, but the model's start is a number")
        return float((value - self.origin).days)

    def reading_time(self, moment: Moment) -> float:
        """The time at which a reading labelled `moment` is taken."""
        return self.time(moment) + self.whole_days

    def moment(self, time: float) -> float | datetime:
        """What labels a reading taken at `time`, as a value for tables and axes."""
        time = float(time) - self.whole_days
        if self.origin is None:
            return round(time, 9)
        return datetime.combine(self.origin, datetime.min.time()) + timedelta(days=time)

    def label(self, time: float) -> str:
        """The same as text."""
        moment = self.moment(time)
        if isinstance(moment, datetime):
            return moment.isoformat(timespec="minutes").removesuffix("T00:00")
        return f"{moment:.12g}"
