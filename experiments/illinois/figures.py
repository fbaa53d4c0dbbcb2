"""The study's figures."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

import epiarena
from epiarena.experiments.illinois.inputs import REGIONS

SCENARIOS = {"kept": "order kept", "lifted": "lifted on 1 May", "never": "never issued"}
_PANELS = {
    "daily_deaths": "Deaths a day",
    "newly_infectious": "Newly infectious a day",
    "ward_beds": "Ward beds",
    "icu_beds": "Intensive-care beds",
    "susceptible_share": "Susceptible",
    "infected_share": "Infected",
}
# Half the 95% point of chi-squared with one degree of freedom.
CUTOFF = 1.92


def draw_fit(path: Path, subject: str, observed: pd.DataFrame, replicas: pd.DataFrame) -> None:
    with epiarena.figure(path, len(REGIONS), title=f"{subject}: reported deaths a day") as panels:
        for axes, region in zip(panels, REGIONS, strict=True):
            _draw_band(axes, replicas[replicas["region"] == region], "C0", "model: median and 95%")
            days, deaths = pd.to_datetime(observed.index), observed[f"deaths[{region}]"]
            axes.plot(days, deaths, "o", color="black", markersize=3, label="data")
            axes.set_title(f"Region {region}")
        panels[0].legend(loc="upper left")


def draw_search(path: Path, subject: str, fit: epiarena.Result) -> None:
    """Each parameter has two panels: the log-likelihood against it, and its way through IF2."""
    search, ends, iterations = (fit.tables[name] for name in ("search", "ends", "iterations"))
    search = search[np.isfinite(search["log_likelihood"])]
    top, names = fit.diagnostics["log_likelihood"], list(fit.names)
    title = f"{subject}: the search (above) and iterated filtering (below)"
    with epiarena.figure(path, 16, 4, title=title, panel_size=(2.9, 2.1)) as panels:
        for name, scores, traces in zip(names, panels, panels[8:], strict=False):
            scores.plot(
                search[name],
                search["log_likelihood"] - top,
                ".",
                color="C7",
                markersize=3,
                label=f"search points that survived ({len(search)})",
            )
            scores.plot(
                ends[name],
                ends["log_likelihood"] - top,
                "D",
                color="C1",
                markersize=4,
                label="after IF2, re-evaluated",
            )
            scores.plot(fit.mean()[name], 0, "*", color="black", label="the estimate")
            scores.set_yscale("symlog", linthresh=1)
            scores.set(xlabel=name, ylim=(None, 0.5))
            scores.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
            traces.plot(
                iterations.pivot(index="iteration", columns="start", values=name), linewidth=1
            )
            traces.set(xlabel="iteration", title=name, ylim=(0, None))
        for first in (0, 4):
            panels[first].set_ylabel("log-likelihood less the best")
        panels[7].axis("off")
        panels[7].legend(*panels[0].get_legend_handles_labels(), loc="center")
        perturbed = iterations.pivot(
            index="iteration", columns="start", values="perturbed_log_likelihood"
        )
        panels[15].plot(perturbed, linewidth=1)
        panels[15].set(xlabel="iteration", title="perturbed model's log-likelihood")
        panels[15].set_ylim(top - 40, top + 10)


def draw_ridge(path: Path, subject: str, fit: epiarena.Result, ridge: pd.DataFrame) -> None:
    ends, title = (
        fit.tables["ends"],
        f"{subject}: the best fit at each β1 (lines), and where IF2's starts ended (diamonds)",
    )
    with epiarena.figure(path, 3, title=title) as (heights, seeds, rates):
        for table, style in ((ridge, "o-"), (ends, "D")):
            errors = 2 * table["log_likelihood_se"]
            colour = "black" if table is ridge else "C7"
            heights.errorbar(
                table["beta1"],
                table["log_likelihood"],
                errors,
                fmt=style,
                color=colour,
                markersize=4,
            )
        top = ridge["log_likelihood"].max()
        heights.axhline(top - CUTOFF, color="C7", linestyle="--", linewidth=1, label="95% cutoff")
        heights.set(title="Log-likelihood, ± 2 se", xlabel="β1")
        heights.legend(loc="lower left")
        for axes, name in ((seeds, "initial_infected"), (rates, "beta2")):
            for number, region in enumerate(REGIONS):
                column, colour = f"{name}[{region}]", f"C{number}"
                axes.plot(
                    ridge["beta1"],
                    ridge[column],
                    "o-",
                    color=colour,
                    markersize=3,
                    label=f"region {region}",
                )
                axes.plot(
                    ends["beta1"], ends[column], "D", color=colour, markersize=4, fillstyle="none"
                )
        seeds.set(title="Infected on 1 March", xlabel="β1", yscale="log")
        seeds.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        rates.set(title="β2", xlabel="β1", ylim=(0, None))
        rates.legend(loc="lower left")


def draw_scenarios(path: Path, subject: str, futures: Mapping[str, pd.DataFrame]) -> None:
    title = f"{subject}: the shelter-in-place order, statewide (median and 95% at the best fit)"
    with epiarena.figure(path, len(_PANELS), title=title) as panels:
        for axes, (variable, heading) in zip(panels, _PANELS.items(), strict=True):
            for number, (name, runs) in enumerate(futures.items()):
                _draw_band(axes, runs[runs["variable"] == variable], f"C{number}", SCENARIOS[name])
            is_share = variable.endswith("share")
            axes.yaxis.set_major_formatter(
                PercentFormatter(1, 0) if is_share else StrMethodFormatter("{x:,.0f}")
            )
            axes.set(title=heading, ylim=(0, None))
        panels[4].legend(loc="lower left")


def _draw_band(axes: Axes, runs: pd.DataFrame, colour: str, label: str) -> None:
    by_day = runs.pivot(index="time", columns="run", values="value")
    low, middle, high = np.quantile(by_day, [0.025, 0.5, 0.975], axis=1)
    days = pd.to_datetime(by_day.index)
    axes.fill_between(days, low, high, color=colour, alpha=0.25, linewidth=0)
    axes.plot(days, middle, color=colour, label=label)
