"""Parts of figures that several studies draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullLocator

WITH_COMMAS = "{x:,.0f}"


def draw_band(axes: Axes, times: Any, quantiles: Any, colour: str, label: str, **line: Any) -> None:
    """`quantiles` are three rows: low, middle and high."""
    low, middle, high = quantiles
    axes.fill_between(times, low, high, color=colour, alpha=0.25, linewidth=0)
    axes.plot(times, middle, color=colour, label=label, **line)


def key_below(axes: Axes, columns: int | None = None) -> None:
    """One key for the whole figure, from these axes' labels."""
    handles, labels = axes.get_legend_handles_labels()
    axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns or len(labels))


def mark_days(axes: Axes, days: pd.DatetimeIndex) -> None:
    axes.set_xticks(days, [f"{day.day} {day:%b}" for day in days])


def plain_log_ticks(axis: Axis, label: Callable[[float], str] = "{:,g}".format) -> None:
    """Plain numbers on a log scale, closer together on a short one. Call it once all is drawn."""
    low, high = sorted(axis.get_view_interval())
    between: Sequence[float] = (1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9)
    if high > 4 * low:
        between = (1,) if high > 200 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=between))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: label(value))
