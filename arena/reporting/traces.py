"""How each fit went: its chains, or ABC's generations as the tolerance fell."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epiarena.comparing.outcome import Comparison
from epiarena.methods.result import Result, Target
from epiarena.models.arrays import Floats
from epiarena.reporting.looks import key, look_of, plain_log_axis
from epiarena.reporting.panels import Panel, panel

MOST_CHAINS, MOST_STEPS = 4, 500


def tolerance_panels(comparison: Comparison, columns: list[int]) -> Iterator[Panel]:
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
            look = look_of(results, name, elinewidth=0.7, **_size(rows))
            axes.errorbar(rows["tolerance"], rows["mean"], rows["sd"], **look)
        axes.set(xscale="log", xlabel="tolerance")
        axes.set_xlim(plain_log_axis(axes.xaxis)[::-1])

    def draw_errors(reference: Result, axes: Axes) -> None:
        for name, table in tables.items():
            rows = table[table["tolerance"] > 0]
            mean, sd = (rows["parameter"].map(x) for x in (reference.mean(), reference.sd()))
            gaps = ((rows["mean"] - mean) ** 2 + (rows["sd"] - sd) ** 2) ** 0.5 / sd.where(sd > 0)
            axes.plot(
                gaps.groupby(rows["tolerance"]).mean(), **look_of(results, name, **_size(rows))
            )
        axes.set(xscale="log", yscale="log", xlabel="tolerance")
        axes.set(xlim=plain_log_axis(axes.xaxis)[::-1], ylim=plain_log_axis(axes.yaxis))

    if any(
        table.loc[table["tolerance"] > 0, "generation"].nunique() > 1 for table in tables.values()
    ):
        yield key(results, tables)
        if comparison.reference:
            errors = partial(draw_errors, results[comparison.reference])
            yield panel("Error in mean and sd, in reference sds", errors)
        names = next(iter(results.values())).names
        for column in columns:
            yield panel(f"{names[column]}: mean ± sd", partial(draw, names[column]))


def _size(rows: pd.DataFrame) -> dict[str, int]:
    """A fit with one generation would be lost under another's curve."""
    alone = rows["generation"].nunique() == 1
    return {"markersize": 7, "zorder": 4} if alone else {"markersize": 4}


def trace_panels(results: Mapping[str, Result], column: int) -> Iterator[Panel]:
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
