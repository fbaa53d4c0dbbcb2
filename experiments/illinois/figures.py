"""The study's figures."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

import epiarena
from epiarena.experiments.illinois.inputs import REGIONS
from epiarena.experiments.shared.drawing import (
    WITH_COMMAS,
    draw_band,
    key_below,
    mark_days,
    plain_log_ticks,
)

SCENARIOS = {"kept": "order kept", "lifted": "lifted on 1 May", "never": "never issued"}
_PANELS = {
    "daily_deaths": "Deaths a day",
    "newly_infectious": "Newly infectious a day",
    "ward_beds": "Ward beds",
    "icu_beds": "Intensive-care beds",
    "susceptible_share": "Susceptible",
    "infected_share": "Infected at the time",
}
# Half the 95% point of chi-squared with one degree of freedom.
CUTOFF = 1.92

Futures = Mapping[float, Mapping[str, pd.DataFrame]]
"""Simulations by β1, the best fit's first, and then by scenario."""


def draw_fit(path: Path, subject: str, observed: pd.DataFrame, replicas: pd.DataFrame) -> None:
    days = pd.DatetimeIndex(observed.index)
    with epiarena.figure(path, len(REGIONS), title=f"{subject}: reported deaths a day") as panels:
        for axes, region in zip(panels, REGIONS, strict=True):
            _draw_runs(axes, replicas[replicas["region"] == region], "C0", "model: median and 95%")
            axes.plot(days, observed[f"deaths[{region}]"], "ko", markersize=3, label="data")
            axes.set_title(f"Region {region}")
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            mark_days(axes, pd.date_range(days[0], days[-1], freq="7D"))
        key_below(panels[0])


def draw_search(path: Path, subject: str, fit: epiarena.Result) -> None:
    """Each parameter has two panels: the log-likelihood against it, and its way through IF2."""
    top, iterations = fit.diagnostics["log_likelihood"], fit.tables["iterations"]
    title = f"{subject}: the search (above) and each start's iterated filtering (below)"
    with epiarena.figure(path, 16, 4, title=title, panel_size=(2.9, 2.1)) as panels:
        scores, key, traces, heights = panels[:7], panels[7], panels[8:15], panels[15]
        for axes, name in zip(scores, fit.names, strict=True):
            _draw_scores(axes, fit, name)
        for axes in scores[::4]:
            axes.set_ylabel("log-likelihood less the best")
        key.set_axis_off()
        key.legend(*scores[0].get_legend_handles_labels(), loc="center")

        for axes, name in zip(traces, fit.names, strict=True):
            axes.plot(iterations.pivot(index="iteration", columns="start", values=name), lw=1)
            axes.set(xlabel="iteration", title=name, ylim=(0, None))
        perturbed = "perturbed_log_likelihood"
        heights.plot(iterations.pivot(index="iteration", columns="start", values=perturbed), ".-")
        heights.set(title="perturbed log-likelihood", xlabel="iteration (gaps: it collapsed)")
        heights.set(xlim=traces[0].get_xlim(), ylim=(top - 40, top + 10))


def draw_ridge(path: Path, subject: str, fit: epiarena.Result, ridge: pd.DataFrame) -> None:
    ends = _survivors(fit.tables["ends"])
    title = f"{subject}: the best fit at each β1 (lines), and where IF2's starts ended (diamonds)"
    with epiarena.figure(path, 3, title=title) as (heights, seeds, rates):
        for table, style in ((ridge, "ko-"), (ends, "C7D")):
            errors = 2 * table["log_likelihood_se"]
            heights.errorbar(table["beta1"], table["log_likelihood"], errors, fmt=style, ms=4)
        top = ridge["log_likelihood"].max()
        heights.axhline(top - CUTOFF, color="C7", linestyle="--", linewidth=1, label="95% cutoff")
        heights.set(title="Log-likelihood, ± 2 se", xlabel="β1")
        heights.legend(loc="lower left")
        for axes, name in ((seeds, "initial_infected"), (rates, "beta2")):
            for number, region in enumerate(REGIONS):
                column, label = f"{name}[{region}]", f"region {region}"
                axes.plot(ridge["beta1"], ridge[column], f"C{number}o-", ms=3, label=label)
                axes.plot(ends["beta1"], ends[column], f"C{number}D", ms=4, fillstyle="none")
        seeds.set(title="Infected on 1 March", xlabel="β1", yscale="log")
        plain_log_ticks(seeds.yaxis)
        rates.set(title="β2", xlabel="β1", ylim=(0, None))
        key_below(rates)


def draw_scenarios(path: Path, subject: str, futures: Futures) -> None:
    title = f"{subject}: the shelter-in-place order, statewide (median and 95%)"
    with epiarena.figure(path, len(_PANELS), title=title) as panels:
        for axes, (variable, heading) in zip(panels, _PANELS.items(), strict=True):
            for number, (name, words) in enumerate(SCENARIOS.items()):
                for (beta1, own), style in zip(futures.items(), ("-", "--"), strict=False):
                    runs, label = own[name], f"{words}, β1 = {beta1:.2g}"
                    _draw_runs(axes, runs[runs["variable"] == variable], f"C{number}", label, style)
            is_share = variable.endswith("share")
            axes.yaxis.set_major_formatter(PercentFormatter(1, 0) if is_share else WITH_COMMAS)
            axes.set(title=heading, ylim=(0, None))
            mark_days(axes, pd.date_range("2020-03-01", "2020-08-01", freq="MS"))
        key_below(panels[0], len(SCENARIOS))


def _draw_scores(axes: Axes, fit: epiarena.Result, name: str) -> None:
    top = fit.diagnostics["log_likelihood"]
    for table, style, label in (
        ("search", "C7.", "search points"),
        ("ends", "C1D", "starts' ends"),
    ):
        rows = _survivors(fit.tables[table])
        label += f" ({len(rows)} of {len(fit.tables[table])} survived)"
        axes.plot(rows[name], rows["log_likelihood"] - top, style, markersize=3.5, label=label)
    axes.plot(fit.mean()[name], 0, "k*", label="the estimate")
    axes.set_yscale("symlog", linthresh=1)
    axes.set(xlabel=name, ylim=(None, 0.5))
    axes.yaxis.set_major_formatter(WITH_COMMAS)


def _survivors(points: pd.DataFrame) -> pd.DataFrame:
    """Those whose filter did not collapse."""
    return points[points["log_likelihood"] > -np.inf]


def _draw_runs(axes: Axes, runs: pd.DataFrame, colour: str, label: str, style: str = "-") -> None:
    by_day = runs.pivot(index="time", columns="run", values="value")
    quantiles = np.quantile(by_day, [0.025, 0.5, 0.975], axis=1)
    draw_band(axes, pd.to_datetime(by_day.index), quantiles, colour, label, linestyle=style)
