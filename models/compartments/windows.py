"""Working out the window over which each series counted its events, row by row."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import get_args

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import INSTANT, usual_spacing
from epiarena.models.compartments.sampling import Sampling
from epiarena.models.data import Data
from epiarena.models.errors import InputError
from epiarena.models.reading.observations import DataSection, Weekday, window_lengths

Refusal = Callable[[int, str], InputError]
"""Makes the error for a row of the data and a cause."""


@dataclass(frozen=True)
class Counting:
    """A series, as far as windows go."""

    name: str
    columns: slice
    counts_events: bool
    window: float | None


@dataclass(frozen=True, eq=False)
class SamplingRules:
    """The data as read, with the rules that turn them into a `Sampling`."""

    data: Data
    lengths: Floats | None
    section: DataSection | None
    series: Sequence[Counting]
    start: float

    def until(self, end: float) -> SamplingRules:
        """Cut short, or carried on at the usual spacing with nothing observed."""
        data = self.data
        if not len(data.times):
            return self
        spacing = usual_spacing(data.times, self.start)
        more = np.arange(1, (end - data.times[-1]) / spacing + INSTANT)
        times = np.concatenate([data.times, data.times[-1] + spacing * more]).round(9)
        kept = times <= end + INSTANT
        values = np.vstack([data.values, np.full((len(more), len(data.columns)), np.nan)])
        lengths = self.lengths
        if lengths is not None:
            lengths = np.concatenate([lengths, np.full(len(more), spacing)])[kept]
        return replace(
            self, data=replace(data, times=times[kept], values=values[kept]), lengths=lengths
        )

    def sampling(self, refuse: Refusal = lambda _, cause: InputError(cause)) -> Sampling:
        times, label = self.data.times, self.data.calendar.label
        if len(times) and times[0] < self.start + self.data.calendar.whole_days - INSTANT:
            cause = f"{label(times[0])} is before the model's start"
            raise refuse(0, f"{cause}; start earlier, or leave rows out with data.from")
        windows = dict.fromkeys(each.window for each in self.series if each.counts_events)
        opens = {window: self._opens(window, refuse) for window in windows}
        if self.section and self.section.aggregate and len(times):
            return self._in_periods(self.section)
        return Sampling(self.data, times, np.arange(len(times)), opens)

    def _opens(self, window: float | None, refuse: Refusal) -> Floats:
        times, label = self.data.times, self.data.calendar.label
        series = [each for each in self.series if each.counts_events and each.window == window]
        values = np.hstack([self.data.values[:, each.columns] for each in series])
        observed = np.asarray(~np.isnan(values).all(axis=1))
        declared = window or (self.section.window if self.section else None)
        opens = (times - window_lengths(times, self.start, declared, self.lengths)).round(9)
        keeps_partial = self.section is not None and self.section.partial_periods == "keep"
        too_early = observed & (opens < self.start - INSTANT) & (not keeps_partial)
        for row in np.flatnonzero(too_early).tolist():
            cause = "is at the model's start, and events over no time cannot be fitted"
            if times[row] > self.start + INSTANT:
                cause = f"counts events from {label(opens[row])}, before the model's start"
            advice = "start the model earlier, or leave the row out with data.from"
            raise refuse(row, f"{series[0].name} at {label(times[row])} {cause}; {advice}")
        opens = np.maximum(opens, self.start)

        rows = np.flatnonzero(observed).tolist()
        for before, row in itertools.pairwise(rows):
            if opens[row] < times[before] - INSTANT:
                length, gap = times[row] - opens[row], times[row] - times[before]
                raise refuse(
                    row,
                    f"{series[0].name} is counted over windows of {length:.6g}, but this row is "
                    f"only {gap:.6g} after the last; set data.window to since-previous, a length "
                    "or a column of lengths",
                )
        # A row with nothing observed is still read, for simulated data, if it is in no one's way.
        next_opens = np.minimum.accumulate(np.where(observed, opens, np.inf)[::-1])[::-1]
        closed = self.start
        for row, time in enumerate(times):
            if observed[row] or (
                closed - INSTANT <= opens[row] and time <= next_opens[row] + INSTANT
            ):
                closed = time
            else:
                opens[row] = np.nan
        return opens

    def _in_periods(self, section: DataSection) -> Sampling:
        data = self.data
        elapsed = data.times - data.times[0]
        is_daily = usual_spacing(data.times, self.start) == 1 and not np.any(elapsed % 1)
        has_window = section.window not in (None, 1) or any(each.window for each in self.series)
        if data.calendar.origin is None or not is_daily or has_window:
            raise InputError("needs dated, daily rows, with no window", ["data", "aggregate"])
        days = data.times[0] + np.arange(elapsed[-1] + 1)
        daily = np.full((len(days), len(data.columns)), np.nan)
        daily[elapsed.astype(int)] = data.values

        def ends_period(time: float) -> bool:
            day = data.calendar.moment(time)
            assert isinstance(day, datetime)
            if section.aggregate == "month":
                return (day + timedelta(days=1)).day == 1
            return day.weekday() == get_args(Weekday).index(section.week_ends)

        ends = np.array([ends_period(time) for time in [days[0] - 1, *days]])
        edges = np.union1d(np.flatnonzero(ends), [0, len(days)])
        rows, summed = np.full(len(days), -1), np.zeros(daily.shape, bool)
        totals: list[Floats] = []
        for first, last in itertools.pairwise(edges):
            if (ends[first] and ends[last]) or section.partial_periods == "keep":
                present = ~np.isnan(daily[first:last])
                scored = present.any(0) if section.missing_days == "drop" else present.all(0)
                rows[last - 1] = len(totals)
                summed[first:last] = present | ~scored
                totals.append(np.where(scored, np.nansum(daily[first:last], axis=0), np.nan))
        values = np.reshape(totals, (len(totals), len(data.columns)))
        periods = replace(data, times=days[rows >= 0], values=values)
        return Sampling(periods, days, rows, {None: np.maximum(days - 1, self.start)}, summed)
