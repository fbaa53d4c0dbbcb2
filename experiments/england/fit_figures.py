"""The data, and what the fitted model makes of them: figures 1 to 6 and 10."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

import epiarena
from epiarena.experiments.england.bands import Bands
from epiarena.experiments.england.inputs import AGES, DAYS
from epiarena.experiments.shared.drawing import WITH_COMMAS, draw_band, key_below, mark_days

DAY_ZERO = pd.Timestamp("2020-03-01")
MONTHS = pd.date_range(DAY_ZERO, periods=4, freq="MS")
WIDE = (5.6, 3.2)


def draw_predictions(observed: pd.DataFrame, bands: Bands, out: Path, title: str | None) -> None:
    deaths = _total_deaths(observed)
    with epiarena.figure(out / "1-data.png", title=title, panel_size=WIDE) as (left,):
        for axes, series, label, colour in [
            (left, observed["hospital"], "People in hospital", "C0"),
            (left.twinx(), deaths, "Daily deaths", "C1"),
        ]:
            axes.plot(_dates(series.index), series, ".-", color=colour, linewidth=1)
            axes.set_ylabel(label, color=colour)
            axes.set_ylim(bottom=0)
            axes.yaxis.set_major_formatter(WITH_COMMAS)
        left.spines["right"].set_visible(True)
        mark_days(left, MONTHS)

    so_far = bands.of("deaths", cumulative=True)
    for file, label, band, series in [
        ("2-deaths", "Daily deaths", bands.of("deaths"), deaths),
        ("3-cumulative-deaths", "Deaths so far", so_far, deaths.cumsum()),
        ("4-hospital", "People in hospital", bands.of("hospital"), observed["hospital"]),
    ]:
        with epiarena.figure(out / f"{file}.png", title=title, panel_size=WIDE) as (axes,):
            _band(axes, band)
            _observed(axes, series, label)
            key_below(axes)

    with epiarena.figure(out / "5-deaths-by-age.png", len(AGES), title=title) as panels:
        for axes, age in zip(panels, AGES, strict=True):
            _band(axes, bands.of("deaths", age))
            _observed(axes, observed[f"deaths[{age}]"], f"Daily deaths, ages {age}")
        key_below(panels[0])

    numbers = {"R_t": "R", "R_all": "R if all were susceptible"}
    with epiarena.figure(out / "6-reproduction.png", 2, title=title, panel_size=WIDE) as panels:
        for axes, (variable, label) in zip(panels, numbers.items(), strict=True):
            _band(axes, bands.of(variable))
            axes.axhline(1, color="black", linewidth=0.8)
            axes.set_title(label)
        key_below(panels[0])


def draw_fits(
    observed: pd.DataFrame, bands: Mapping[str, Bands], out: Path, title: str | None
) -> None:
    """A column for each fit, which shows what a tighter tolerance buys."""
    shown = [
        ("deaths", _total_deaths(observed), "Daily deaths"),
        ("hospital", observed["hospital"], "People in hospital"),
    ]
    count = len(bands)
    with epiarena.figure(out / "10-fits.png", 2 * count, count, title=title) as panels:
        for first, (variable, series, label) in zip((0, count), shown, strict=True):
            row = panels[first : first + count]
            for axes, (name, band) in zip(row, bands.items(), strict=True):
                _band(axes, band.of(variable))
                _observed(axes, series, f"{label}: {name}")
            top = max(axes.get_ylim()[1] for axes in row)
            for axes in row:
                axes.set_ylim(0, top)
        key_below(panels[0])


def _band(axes: Axes, band: pd.DataFrame) -> None:
    draw_band(axes, _dates(band.index), band.T.to_numpy(), "C0", "median and 99% band")
    mark_days(axes, MONTHS)


def _observed(axes: Axes, series: pd.Series[float], title: str) -> None:
    axes.plot(_dates(series.index), series, ".", color="black", markersize=3, label="observed")
    axes.axvline(_dates(DAYS)[-1], color="grey", linestyle=":", linewidth=1, label="end of data")
    axes.set_title(title)
    axes.yaxis.set_major_formatter(WITH_COMMAS)
    axes.set_ylim(bottom=0)


def _total_deaths(observed: pd.DataFrame) -> pd.Series[float]:
    return observed.filter(like="deaths").sum(axis=1)


def _dates(days: pd.Index[Any]) -> Any:
    return DAY_ZERO + pd.to_timedelta(days.to_numpy(), unit="D")
