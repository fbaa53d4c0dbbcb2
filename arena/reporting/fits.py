"""Each fit's simulations over the data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from epiarena.judging.predictions import Band
from epiarena.models.arrays import Floats
from epiarena.output.style import method_colour
from epiarena.reporting.looks import label_dates
from epiarena.reporting.panels import Panel, panel

_MOST_IN_FULL = 5000
_WIDEST_SHARED = 4
"""A fit whose bands are this many times the data's range has an axis of its own."""


def fit_panels(bands: Mapping[str, Sequence[Band]]) -> Iterator[Panel]:
    """Series by series, with the methods on one scale."""

    def draw(name: str, band: Band, shared: list[float], axes: Axes) -> None:
        draw_band(method_colour(name), band, axes)
        axes.update_datalim([(0, end) for end in shared], updatex=False)
        axes.autoscale_view()

    for alike in zip(*bands.values(), strict=True):
        reach = _WIDEST_SHARED * np.ptp(alike[0].observed)
        modest = [band.quantiles for band in alike if np.ptp(band.quantiles) <= reach]
        shared = [np.min(modest), np.max(modest)] if modest else []
        for name, band in zip(bands, alike, strict=True):
            yield panel(f"{name}: {band.series}", partial(draw, name, band, shared), name)


def draw_band(colour: str, band: Band, axes: Axes) -> None:
    try:
        times: Any = np.array(band.times, float)
    except ValueError:
        times = pd.to_datetime(band.times, format="ISO8601")
        label_dates(axes, list(times))
    if np.ptp(band.observed) > _MOST_IN_FULL:
        axes.yaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    draw_fan(axes, times, np.array(band.quantiles, float), colour)
    axes.plot(times, band.observed, "o", color="black", markersize=3.5 if len(times) < 40 else 2)


def draw_fan(axes: Axes, times: Any, quantiles: Floats, colour: str) -> None:
    """The median, with the central 50% and 90%."""
    lowest, low, median, high, highest = quantiles
    axes.fill_between(times, lowest, highest, color=colour, alpha=0.15, linewidth=0)
    axes.fill_between(times, low, high, color=colour, alpha=0.25, linewidth=0)
    axes.plot(times, median, color=colour, label="median")
