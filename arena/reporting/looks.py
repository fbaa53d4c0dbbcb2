"""How methods and axes look in every panel."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from epiarena.methods.result import Result, Target
from epiarena.output.style import method_colour
from epiarena.reporting.columns import amount
from epiarena.reporting.panels import Panel, panel, shortened, trimmed

_MAIN_MARKERS = {
    "exact": "o",
    "pmmh": "s",
    "if2-pmmh": "D",
    "ordering": "^",
    "emcee": "v",
    "chimeric": "<",
    "chimeric-exact": ">",
    "abc-rejection": "P",
    "abc-smc": "X",
}
_OTHER_MARKERS = "*hpd8H1"
_DASHES = {
    Target.APPROXIMATE: "-.",
    Target.ODE_POSTERIOR: "--",
    Target.ABC_POSTERIOR: "-.",
    Target.HEURISTIC: ":",
}


def look_of(results: Mapping[str, Result], name: str, **changes: Any) -> dict[str, Any]:
    """Dashes and markers tell methods apart where colour cannot."""
    place = [*(other for other in results if other not in _MAIN_MARKERS), name].index(name)
    return {
        "color": method_colour(name),
        "linestyle": _DASHES.get(results[name].target, "-") if name in results else "-",
        "marker": _MAIN_MARKERS.get(name) or _OTHER_MARKERS[place % len(_OTHER_MARKERS)],
        "markersize": 5,
        **changes,
    }


def key(results: Mapping[str, Result], names: Collection[str]) -> Panel:
    def draw(axes: Axes) -> None:
        lines = [axes.plot([], [], **look_of(results, name))[0] for name in names]
        labels = [shortened(name, 20) for name in names]
        layout: dict[str, Any] = {"ncols": 2} if len(names) > 9 else {"fontsize": 9}
        axes.legend(lines, labels, loc="upper left", handlelength=3, **layout)
        axes.set_axis_off()

    return trimmed(panel("Key", draw, margin=0.05))


def plain_log_axis(axis: Axis) -> tuple[float, float]:
    """Label it in plain numbers. Returns limits a decade apart at least, so small gaps look it."""
    low, high = axis.get_view_interval()
    stretch = max(10 * low / high, 1) ** 0.5
    axis.set_major_locator(ticker.LogLocator(subs=(1.0,) if high / low > 50 else (1.0, 2.0, 5.0)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: amount(value)))
    axis.set_minor_formatter(ticker.NullFormatter())
    return low / stretch, high * stretch


def label_dates(axes: Axes, moments: list[Any]) -> None:
    """A whole number of rows apart, where matplotlib would start afresh with each month."""
    times, day = pd.DatetimeIndex(moments).unique().sort_values(), pd.Timedelta(days=1)
    if (span := times[-1] - times[0]) < 2 * day:
        return
    spacing = max(pd.Series(times).diff().min().round("D"), day)
    ticks = pd.date_range(times[0], times[-1], freq=spacing * math.ceil(span / spacing / 4))
    labels = np.where(ticks.year.duplicated(), ticks.strftime("%d %b"), ticks.strftime("%d %b\n%Y"))
    axes.set_xticks(ticks, [label.lstrip("0") for label in labels])
