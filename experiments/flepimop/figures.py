"""The study's figures."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from epiarena import Experiment, Result, figure
from epiarena.experiments.flepimop.recovery import FAR
from epiarena.experiments.shared.drawing import draw_band, plain_log_ticks

# The two samplers' usual colours are too alike to share a small panel.
COLOURS = {"chimeric": "C3", "chimeric-exact": "C0"}


def draw_fits(
    experiment: Experiment, results: Mapping[str, Result], series: str, title: str, path: Path
) -> None:
    """The middle 90% of each sampler's expected series, with a panel for each subpopulation."""
    model, observed = experiment.model, experiment.model.data.to_frame()
    bands = {
        method: np.quantile(model.simulate(result.resample(128, 0), 0, False), [0.05, 0.5, 0.95], 0)
        for method, result in results.items()
    }
    places = _place_names(experiment)
    shown = sorted(
        (places[cell.labels[0][1]], column)
        for column, cell in enumerate(model.data.columns)
        if cell.variable == series
    )
    first, last = observed.index[0], observed.index[-1]
    months = pd.date_range(first, last, freq=f"{max(len(observed) // 12, 2)}MS")
    size = (1.65, 1.15) if len(shown) > 4 else (4.2, 3.0)
    title = f"{title}: weekly admissions, with the median and middle 90% of the fitted means"
    with figure(path, len(shown) + (len(shown) > 4), 8, title=title, panel_size=size) as axes:
        for panel, (place, column) in zip(axes, shown, strict=False):
            for method, band in bands.items():
                draw_band(panel, observed.index, band[..., column], COLOURS[method], method, lw=1)
            panel.plot(observed.iloc[:, column], "k.", ms=2.5, label="data")
            panel.set_title(place, pad=2)
            panel.set_xticks(months, months.strftime("%b"))
            panel.yaxis.set_major_formatter(EngFormatter(sep=""))
            panel.tick_params(labelsize=7)
        axes[-1].legend(*axes[0].get_legend_handles_labels())
        if len(axes) > len(shown):
            axes[-1].set_axis_off()


def draw_chains(
    experiment: Experiment, results: Mapping[str, Result], title: str, path: Path
) -> None:
    """Traces and acceptance rates."""
    published, exact = results["chimeric"], results["chimeric-exact"]
    places = _place_names(experiment)
    with figure(path, 6, title=title) as axes:
        states = published.tables["states"].query("slot == 1")
        for panel, name in zip(axes, published.names[1 :: len(published.names) // 2], strict=False):
            for state, colour in (("chimeric", "C5"), ("global", "C1")):
                own = states[states["state"] == state]
                panel.step(own["iteration"], own[name], colour, where="post", lw=1, label=state)
            variable, _, place = name.rstrip("]").partition("[")
            where = f"{variable} in {places[place]}" if place else variable
            panel.set(title="chimeric: one slot's two states", xlabel="iteration", ylabel=where)
        axes[0].legend()
        _draw_scores(axes[2], published)
        steps = np.arange(1, len(published.traces["acceptance_rate"]) + 1)
        axes[3].plot(steps, published.traces["chimeric_acceptance_rate"], "C5", label="chimeric")
        axes[3].plot(steps, published.traces["acceptance_rate"], "C1", label="global")
        axes[3].set(title="chimeric: running acceptance rates", xlabel="iteration", ylim=(0, 1))
        axes[3].legend()
        axes[4].plot(exact.traces["log_likelihood"].T, lw=0.5)
        axes[4].set(title="chimeric-exact: each chain's log-likelihood", xlabel="kept draw")
        _draw_block_rates(axes[5], exact)


def draw_recovery(table: pd.DataFrame, title: str, path: Path) -> None:
    with figure(
        path, 2, title=f"{title}: estimates against the truth", panel_size=(4.4, 3.4)
    ) as axes:
        values, errors = axes
        for (method, colour), marker in zip(COLOURS.items(), "ox", strict=True):
            own = table[table["method"] == method]
            values.plot(own["truth"], own["estimate"], colour + marker, ms=4, label=method)
            errors.plot(own["truth"], 100 * own["error"].abs(), colour + marker, ms=4)
        values.axline((1, 1), slope=1, color="C7", lw=0.8)
        values.set(xlabel="truth", ylabel="mean of the draws")
        values.legend()
        errors.axhline(100 * FAR, color="C7", lw=0.8, ls="--")
        errors.set(xlabel="truth", ylabel=f"error (dashed: {FAR:.0%})", yscale="log")
        plain_log_ticks(errors.yaxis, "{:g}%".format)


def draw_spread(table: pd.DataFrame, path: Path) -> None:
    title = "Spread on independent standard normals, ± 2 standard errors"
    with figure(path, title=title, panel_size=(5.5, 3.6)) as (panel,):
        panel.axhline(1, color="k", lw=0.8, label="exact answer")
        styles = ("C3o-", "C1s-", "C0D-")
        for (label, own), style in zip(table.groupby("sampler", sort=False), styles, strict=True):
            counts = own["subpopulations"]
            panel.errorbar(counts, own["spread"], 2 * own["se"], fmt=style, ms=4, label=label)
        panel.set(xscale="log", xlabel="subpopulations", ylabel="sd of the draws")
        panel.set_xticks(counts, map(str, counts))
        panel.minorticks_off()
        panel.legend()


def _draw_scores(panel: Axes, published: Result) -> None:
    """On a log scale, since scores can rise through many orders of magnitude."""
    for state, colour in (("chimeric", "C5"), ("global", "C1")):
        trace = published.traces[f"{state}_score"]
        panel.plot(np.arange(1, len(trace) + 1), -trace, colour, lw=1, label=state)
    panel.set(title="chimeric: mean score over slots", xlabel="iteration", yscale="log")
    size = EngFormatter(sep="")
    plain_log_ticks(panel.yaxis, lambda value: size(-value))
    panel.invert_yaxis()


def _draw_block_rates(panel: Axes, exact: Result) -> None:
    blocks = exact.tables["blocks"].query("block != '(shared)'").sort_values("acceptance_rate")
    ranks = np.arange(1, len(blocks) + 1)
    panel.plot(ranks, blocks["acceptance_rate"], "C0.", label="by the block")
    panel.plot(ranks, blocks["final_acceptance_rate"], "C2x", ms=4, label="then by the final step")
    panel.set(title="chimeric-exact: acceptance rates", ylim=(0, 1.03), xticks=[])
    panel.set(xlabel="subpopulations, in order of rate", xlim=(0, len(blocks) + 1))
    panel.legend()


def _place_names(experiment: Experiment) -> dict[str, str]:
    assert experiment.file
    places = pd.read_csv(experiment.file.parent / "geodata.csv", dtype=str)
    return dict(zip(places["subpop"], places.get("USPS", places["subpop"]), strict=True))
