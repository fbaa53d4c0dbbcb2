"""The fitted parameters, and the way to them: figures 7 to 9."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter

import epiarena
from epiarena import Result
from epiarena.experiments.england.fit_figures import key_below
from epiarena.experiments.england.inputs import AGES

DURATIONS = ["d_L", "d_C", "d_R", "d_RC", "d_D"]
RHO = [f"rho[{age}]" for age in AGES]
RHO_PRIME = [f"rho_prime[{age}]" for age in AGES]
ALPHAS = ["alpha_123", "alpha_4", "alpha_5"]

VIOLINS = {
    "Chance of admission (rho)": (RHO, list(AGES)),
    "Chance of death in hospital (rho_prime)": (RHO_PRIME, list(AGES)),
    "Durations in days": (DURATIONS, DURATIONS),
    "Contacts kept in lockdown": (ALPHAS, ALPHAS),
    "Chance of infection per contact": (["beta"], ["beta"]),
}
BLOCKS = {
    "8b-pairs-transmission": ["beta", *DURATIONS, "initial_infected"],
    "8c-pairs-rho": RHO,
    "8d-pairs-rho-prime": RHO_PRIME,
    "8e-pairs-alpha": ALPHAS,
}
BINS = 60
TOLERANCE_TICKS = (2500, 5000, 10_000, 20_000)
"""The first few generations lie far above these."""


def draw_posterior(
    fits: Mapping[str, Result], marks: pd.Series[float], label: str, out: Path, title: str | None
) -> None:
    first = next(iter(fits.values()))
    with epiarena.figure(out / "7-violins.png", len(VIOLINS), title=title) as panels:
        for axes, (heading, (names, ticks)) in zip(panels, VIOLINS.items(), strict=True):
            _violins(axes, first, names)
            axes.set_xticks(range(len(names)), ticks)
            axes.set_title(heading)

    file, size = out / "8a-marginals.png", (2.2, 1.6)
    with epiarena.figure(file, len(first.names), 5, title=title, panel_size=size) as panels:
        for axes, name in zip(panels, first.names, strict=True):
            for fit, result in fits.items():
                (values,), density = _density(result, [name])
                axes.plot(values, density, label=fit)
            axes.axvline(marks[name], color="black", linestyle=":", linewidth=1, label=label)
            axes.set(title=name, yticks=[], ylim=(0, None))
        key_below(panels[0])

    for stem, names in BLOCKS.items():
        _pairs(out / f"{stem}.png", first, names, title)


def draw_convergence(
    fits: Mapping[str, Result], published: pd.DataFrame | None, out: Path, title: str | None
) -> None:
    with epiarena.figure(out / "9-convergence.png", 3, title=title) as (tolerance, least, cost):
        for name, result in fits.items():
            table = result.tables["generations"]
            tolerance.plot(table["generation"], table["tolerance"], ".-", label=name)
            least.plot(table["generation"], table["smallest_distance"], ".-")
            later = table[table["tolerance"] < 2 * table["smallest_distance"].max()]
            cost.plot(later["simulations"], later["tolerance"], ".-")
        if published is not None:
            for axes, column in [(tolerance, "tolerance"), (least, "smallest_distance")]:
                axes.plot(published[column], "x", c="black", markersize=4, label="published pmc")
        tolerance.set(title="Tolerance", xlabel="generation", yscale="log", ylim=(2000, 25_000))
        tolerance.set_yticks(TOLERANCE_TICKS, map(str, TOLERANCE_TICKS))
        tolerance.minorticks_off()
        least.set(title="Smallest distance", xlabel="generation")
        cost.set(title="Tolerance against work", xlabel="simulations", xscale="log")
        key_below(tolerance)


def _violins(axes: Axes, result: Result, names: Sequence[str]) -> None:
    medians = result.quantile(0.5)[0.5]
    for place, name in enumerate(names):
        (values,), density = _density(result, [name])
        width = 0.4 * density / density.max()
        axes.fill_betweenx(values, place - width, place + width, color="C0", alpha=0.4, linewidth=0)
        axes.plot([place, place], values[[0, -1]], "_-", color="C0", linewidth=0.8)
        axes.plot(place, medians[name], "o", color="black", markersize=3)
    axes.set_xlim(-0.7, len(names) - 0.3)


def _pairs(file: Path, result: Result, names: Sequence[str], title: str | None) -> None:
    """Contours that hold 95%, 75% and 40% of the weight, below the diagonal."""
    side = len(names) - 1
    size = max(1.5, 4.5 / side)
    with epiarena.figure(file, side**2, side, title=title, panel_size=(size, size)) as panels:
        for axes, (row, column) in zip(panels, product(range(side), repeat=2), strict=True):
            if column > row:
                axes.remove()
                continue
            (x, y), density = _density(result, [names[column], names[row + 1]])
            ranked = np.sort(density.ravel())
            levels = np.interp([0.05, 0.25, 0.6, 1], np.cumsum(ranked) / ranked.sum(), ranked)
            axes.contourf(x, y, density.T, levels, colors=["#cce3f0", "#66aad1", "#0072b2"])
            axes.set_xlabel(names[column] if row == side - 1 else "")
            axes.set_ylabel(names[row + 1] if column == 0 else "")
            axes.tick_params(labelbottom=row == side - 1, labelleft=column == 0)


def _density(result: Result, names: Sequence[str]) -> tuple[list[Any], Any]:
    """A weighted histogram over the particles' range, smoothed by reflection at its ends."""
    points = result.points[:, [result.names.index(name) for name in names]]
    counts, edges = np.histogramdd(points, BINS, weights=result.weights, density=True)
    spread = result.sd()[list(names)].to_numpy() / np.ptp(points, axis=0)
    width = BINS * spread * np.sum(result.weights**2) ** (1 / (4 + len(names)))
    return [np.linspace(ends[0], ends[-1], BINS) for ends in edges], gaussian_filter(counts, width)
