"""The figures of a comparison."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter1d

from epiarena.comparing.outcome import Comparison
from epiarena.judging.predictions import Band
from epiarena.methods.result import Result, Target
from epiarena.models.arrays import Floats
from epiarena.output.style import method_colour
from epiarena.reporting.costs import cost_panels, sweep_panels
from epiarena.reporting.looks import label_dates, look_of, plain_log_axis
from epiarena.reporting.panels import Panel, panel, shortened, trimmed

MOST_PARAMETERS = 5
MOST_CHAINS, MOST_STEPS = 4, 500

_MOST_IN_FULL = 5000
_WIDEST_SHARED = 4
"""A fit whose bands are this many times the data's range has an axis of its own."""


def draw_figures(comparison: Comparison) -> dict[str, list[Panel]]:
    results = comparison.results
    columns = shown_parameters(comparison)
    several = len(results) > 1
    key = [_key(results, results)] if several else []
    figures = {
        "posteriors": [*key, *_posteriors(comparison, columns)],
        "intervals": list(_intervals(comparison, columns)) if several else [],
        "fits": list(_fits(comparison.bands)),
        "tolerances": list(_tolerances(comparison, columns)),
        "traces": list(_traces(results, columns[0])),
        "cost": [*key, *cost_panels(comparison)] if several else [],
        "sweep": [*key, *curves] if (curves := list(sweep_panels(comparison))) else [],
    }
    return {name: panels for name, panels in figures.items() if panels}


def shown_parameters(comparison: Comparison) -> list[int]:
    """All of them if they are few, and otherwise those on which the fits disagree most."""
    results = list(comparison.results.values())
    means = np.array([result.mean() for result in results])
    spread = np.nan_to_num([result.sd() for result in results]).mean(axis=0)
    discord = np.ptp(means, axis=0) / np.where(spread > 0, spread, np.inf)
    return sorted(np.argsort(-discord, kind="stable")[:MOST_PARAMETERS].tolist())


def _key(results: Mapping[str, Result], names: Collection[str]) -> Panel:
    def draw(axes: Axes) -> None:
        lines = [axes.plot([], [], **look_of(results, name))[0] for name in names]
        labels = [shortened(name, 20) for name in names]
        layout: dict[str, Any] = {"ncols": 2} if len(names) > 9 else {"fontsize": 9}
        axes.legend(lines, labels, loc="upper left", handlelength=3, **layout)
        axes.set_axis_off()

    return trimmed(panel("Key", draw, margin=0.05))


def _posteriors(comparison: Comparison, columns: list[int]) -> Iterator[Panel]:
    results = comparison.results

    def draw(column: int, axes: Axes) -> None:
        for name, result in results.items():
            look, values = look_of(results, name), result.points[:, column]
            if result.draws is None or np.ptp(values) == 0:
                axes.plot(values[:1], [0], **look, clip_on=False, zorder=5)
                continue
            grid, density = _density(result, column)
            if name == comparison.reference:
                axes.fill_between(grid, density, color="0.88", linewidth=0)
            axes.plot(grid, density, **look, linewidth=1.2, markevery=[int(density.argmax())])
        axes.set(yticks=[], ylabel="density", ylim=(0, None))

    names = next(iter(results.values())).names
    for column in columns:
        yield panel(names[column], partial(draw, column), margin=0.09)


def _density(result: Result, column: int) -> tuple[Floats, Floats]:
    """A weighted kernel estimate, smoothed to suit the effective number of draws."""
    values, weights = result.points[:, column], result.weights
    low, high = np.quantile(values, [0.002, 0.998], weights=weights, method="inverted_cdf")
    if np.array_equal(values, np.round(values)) and high - low < 200:
        edges = np.arange(low - 0.5, high + 1)
        return edges[:-1] + 0.5, np.histogram(values, edges, weights=weights)[0]
    # Smoothing reflects at the ends: right at a prior's bound, and harmless far out in a tail.
    room = (high - low) / 8
    span = max(low - room, values.min()), min(high + room, values.max())
    mass, edges = np.histogram(values, 200, span, weights=weights)
    ess = len(values) if result.ess is None else np.fmax(result.ess[column], 1)
    width = edges[1] - edges[0]
    bins = np.clip(result.sd().iloc[column] * ess**-0.2 / width, 1, 30)
    return edges[:-1] + width / 2, gaussian_filter1d(mass, bins) / width


def _intervals(comparison: Comparison, columns: list[int]) -> Iterator[Panel]:
    results = comparison.results
    quantiles = {name: r.quantile([0.025, 0.5, 0.975]).to_numpy() for name, r in results.items()}

    def draw(column: int, axes: Axes) -> None:
        for row, name in enumerate(results):
            if name == comparison.reference:
                axes.axvspan(*quantiles[name][column, ::2], color="0.92", linewidth=0)
            look = look_of(results, name, linestyle="-")
            axes.plot(quantiles[name][column], [row] * 3, **look, markevery=[1])
        axes.set_yticks(range(len(results)), [shortened(name, 15) for name in results], size=8)
        axes.set_ylim(len(results) - 0.5, -0.5)
        axes.locator_params("x", nbins=4)

    names = next(iter(results.values())).names
    for column in columns:
        yield panel(f"{names[column]}: 95% intervals", partial(draw, column), margin=0.3)


def _fits(bands: Mapping[str, Sequence[Band]]) -> Iterator[Panel]:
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
        label_dates(axes.xaxis)
    if np.ptp(band.observed) > _MOST_IN_FULL:
        axes.yaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    lowest, low, median, high, highest = np.array(band.quantiles, float)
    axes.fill_between(times, lowest, highest, color=colour, alpha=0.15, linewidth=0)
    axes.fill_between(times, low, high, color=colour, alpha=0.25, linewidth=0)
    axes.plot(times, median, color=colour)
    axes.plot(times, band.observed, "o", color="black", markersize=3.5 if len(times) < 40 else 2)


def _tolerances(comparison: Comparison, columns: list[int]) -> Iterator[Panel]:
    """Each sequential ABC fit's mean and sd, generation by generation, against the reference's."""
    results = comparison.results
    tables = {
        name: result.tables["moments"]
        for name, result in results.items()
        if result.target is Target.ABC_POSTERIOR and "moments" in result.tables
    }

    def draw(parameter: str, axes: Axes) -> None:
        if comparison.reference:
            reference = results[comparison.reference]
            mean, sd = reference.mean()[parameter], reference.sd()[parameter]
            axes.axhspan(mean - sd, mean + sd, color="0.88", linewidth=0)
        for name, table in tables.items():
            rows = table[(table["parameter"] == parameter) & (table["tolerance"] > 0)]
            look = look_of(results, name, markersize=3, elinewidth=0.7)
            axes.errorbar(rows["tolerance"], rows["mean"], rows["sd"], **look)
        axes.set(xscale="log", xlabel="tolerance")
        axes.set_xlim(plain_log_axis(axes.xaxis)[::-1])

    def draw_errors(reference: Result, axes: Axes) -> None:
        for name, table in tables.items():
            rows = table[table["tolerance"] > 0]
            mean, sd = (rows["parameter"].map(x) for x in (reference.mean(), reference.sd()))
            gaps = ((rows["mean"] - mean) ** 2 + (rows["sd"] - sd) ** 2) ** 0.5 / sd.where(sd > 0)
            axes.plot(
                gaps.groupby(rows["tolerance"]).mean(), **look_of(results, name, markersize=4)
            )
        axes.set(xscale="log", yscale="log", xlabel="tolerance")
        axes.set(xlim=plain_log_axis(axes.xaxis)[::-1], ylim=plain_log_axis(axes.yaxis))

    if any(
        table.loc[table["tolerance"] > 0, "generation"].nunique() > 1 for table in tables.values()
    ):
        yield _key(results, tables)
        if comparison.reference:
            errors = partial(draw_errors, results[comparison.reference])
            yield panel("Error in mean and sd, in reference sds", errors)
        names = next(iter(results.values())).names
        for column in columns:
            yield panel(f"{names[column]}: mean ± sd", partial(draw, names[column]))


def _traces(results: Mapping[str, Result], column: int) -> Iterator[Panel]:
    """The chains of one parameter, or else the first thing that the method recorded by step."""

    def draw(rows: Floats, unit: str, axes: Axes) -> None:
        steps = np.arange(0, rows.shape[1], -(-rows.shape[1] // MOST_STEPS))
        axes.plot(steps + 1, rows[:MOST_CHAINS, steps].T, linewidth=0.6 if len(steps) > 80 else 1.5)
        axes.set_xlabel(unit)

    for name, result in results.items():
        if result.draws is not None and result.rhat is not None:
            chains = partial(draw, result.draws[:, :, column], "draw")
            yield panel(f"{name}: {result.names[column]}", chains, name)
        elif recorded := [(n, t) for n, t in result.traces.items() if np.size(t) > 1]:
            label, trace = recorded[0]
            steps = partial(draw, np.atleast_2d(trace), "step")
            yield panel(f"{name}: {label.replace('_', ' ')}", steps, name)
