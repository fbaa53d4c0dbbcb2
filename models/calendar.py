"""Conversion between the model's time and the dates or numbers that the user writes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.errors import InputError
from epiarena.models.reading.dates import is_compact_date, read_lone_date
from epiarena.models.reading.values import as_label

Moment = str | float | date
"""A time as the user gives it: a number, a date, or the text of either."""

INSTANT = 1e-9
"""Times closer than this are the same."""


def read_moment(moment: Moment) -> float | date:
    """The number or the date that `moment` stands for."""
    if isinstance(moment, datetime):
        return moment.date()
    if isinstance(moment, date):
        return moment
    try:
        if math.isfinite(number := float(moment)) and not is_compact_date(number):
            return number
    except ValueError:
        pass
    return read_lone_date(as_label(moment))


def usual_spacing(times: Floats, start: float) -> float:
    """The commonest gap between rows; for a lone row, its distance from the start."""
    gaps, counts = np.unique(np.diff(times).round(9), return_counts=True)
    if len(gaps):
        return float(gaps[counts.argmax()])
    return float(times[0] - start) if len(times) and times[0] > start else 1.0


@dataclass(frozen=True)
class Calendar:
    """With an `origin`, time is days since that date; without, it is the data's own numbers.

    A date is normally an instant. With `whole_days` it is a day: things that begin on a date
    begin as it opens, and a reading with that date is taken as it closes.
    """

    origin: date | None = None
    whole_days: bool = False

    @classmethod
    def starting(cls, start: Moment, whole_days: bool = False) -> Calendar:
        """That of a model which starts at `start`."""
        moment = read_moment(start)
        return cls(moment if isinstance(moment, date) else None, whole_days)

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

    def end_of_run(self, until: Moment, start: float) -> float:
        """The time at which a simulation from `start` stops, if asked to go `until` then."""
        if (end := self.reading_time(until)) <= start:
            raise InputError(f"cannot simulate until {until}, which is not after the start")
        return end

    def as_read(self, times: Floats) -> Floats:
        """When to look up covariates for readings: a day's last instant, or else the next one."""
        return times + (-2 * INSTANT if self.whole_days else 2 * INSTANT)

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
