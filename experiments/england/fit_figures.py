"""The data, and what the fitted model makes of them: figures 1 to 6 and 10."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

import epiarena
from epiarena import Experiment, Result
from epiarena.experiments.england.inputs import AGES, DAYS

DAY_ZERO = pd.Timestamp("2020-03-01")
LAST_DAY = 90
RUNS = 500
WIDE = (5.6, 3.2)


class Bands:
    """Simulations of particles drawn by weight. The mean of the particles fits far worse."""

    def __init__(self, experiment: Experiment, result: Result, seed: int) -> None:
        variables = ["deaths", "hospital", "R_t", "R_all"]
        self._long = epiarena.simulate(
            experiment, result, runs=RUNS, variables=variables, until=LAST_DAY, seed=seed
        )

    def of(self, variable: str, age: str | None = None, cumulative: bool = False) -> pd.DataFrame:
        """The median and 99% band by day, for one age or summed over all."""
        rows = self._long[self._long["variable"] == variable]
        rows = rows if age is None else rows[rows["age"] == age]
        runs = rows.groupby(["time", "run"])["value"].sum().unstack()
        quantiles = (runs.cumsum() if cumulative else runs).quantile([0.5, 0.005, 0.995], axis=1)
        return quantiles.T.set_axis(["median", "low", "high"], axis=1).rename(index=int)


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
        left.spines["right"].set_visible(True)
        _mark_months(left)

    for file, label, band, series in [
        ("2-deaths", "Daily deaths", bands.of("deaths"), deaths),
        ("3-cumulative-deaths", "Deaths so far", bands.of("deaths", None, True), deaths.cumsum()),
        ("4-hospital", "People in hospital", bands.of("hospital"), observed["hospital"]),
    ]:
        with epiarena.figure(out / f"{file}.png", title=title, panel_size=WIDE) as (axes,):
            _band(axes, band, "median and 99% band")
            _observed(axes, series, label)
            key_below(axes)

    with epiarena.figure(out / "5-deaths-by-age.png", len(AGES), title=title) as panels:
        for axes, age in zip(panels, AGES, strict=True):
            _band(axes, bands.of("deaths", age), "median and 99% band")
            _observed(axes, observed[f"deaths[{age}]"], f"Daily deaths, ages {age}")
        key_below(panels[0])

    numbers = {"R_t": "R", "R_all": "R if all were susceptible"}
    with epiarena.figure(out / "6-reproduction.png", 2, title=title, panel_size=WIDE) as panels:
        for axes, (variable, label) in zip(panels, numbers.items(), strict=True):
            _band(axes, bands.of(variable), "median and 99% band")
            axes.axhline(1, color="black", linewidth=0.8)
            axes.set_title(label)
        key_below(panels[0])


def draw_fits(
    observed: pd.DataFrame, bands: Mapping[str, Bands], out: Path, title: str | None
) -> None:
    """Each fit beside the others, which shows what a tighter tolerance buys."""
    shown = [
        ("deaths", _total_deaths(observed), "Daily deaths"),
        ("hospital", observed["hospital"], "People in hospital"),
    ]
    with epiarena.figure(out / "10-fits.png", 2, title=title, panel_size=WIDE) as panels:
        for axes, (variable, series, label) in zip(panels, shown, strict=True):
            for number, (name, band) in enumerate(bands.items()):
                _band(axes, band.of(variable), name, f"C{number}")
            _observed(axes, series, f"{label}: median and 99% band")
        key_below(panels[0])


def key_below(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    axes.figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))


def _band(axes: Axes, band: pd.DataFrame, label: str, colour: str = "C0") -> None:
    dates = _dates(band.index)
    axes.fill_between(dates, band["low"], band["high"], color=colour, alpha=0.2, linewidth=0)
    axes.plot(dates, band["median"], color=colour, label=label)
    _mark_months(axes)


def _mark_months(axes: Axes) -> None:
    firsts = pd.date_range(DAY_ZERO, periods=4, freq="MS")
    axes.set_xticks(firsts, firsts.strftime("1 %b"))


def _observed(axes: Axes, series: pd.Series[float], title: str) -> None:
    axes.plot(_dates(series.index), series, ".", color="black", markersize=3, label="observed")
    axes.axvline(_dates(DAYS)[-1], color="grey", linestyle=":", linewidth=1, label="end of data")
    axes.set_title(title)
    axes.set_ylim(bottom=0)


def _total_deaths(observed: pd.DataFrame) -> pd.Series[float]:
    return observed.filter(like="deaths").sum(axis=1)


def _dates(days: pd.Index[Any]) -> Any:
    return DAY_ZERO + pd.to_timedelta(days.to_numpy(), unit="D")
