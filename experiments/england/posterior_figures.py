"""The fitted parameters, and the way to them: figures 7 to 9."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter

import epiarena
from epiarena import Experiment, Result
from epiarena.experiments.england.inputs import AGES
from epiarena.experiments.shared.drawing import WITH_COMMAS, key_below, plain_log_ticks

DURATIONS = ["d_L", "d_C", "d_R", "d_RC", "d_D"]
RHO = [f"rho[{age}]" for age in AGES]
RHO_PRIME = [f"rho_prime[{age}]" for age in AGES]
ALPHAS = ["alpha_123", "alpha_4", "alpha_5"]

VIOLINS = {
    "Chance of admission (rho)": (RHO, list(AGES)),
    "Chance of death in hospital (rho_prime)": (RHO_PRIME, list(AGES)),
    "Durations in days": (DURATIONS, DURATIONS),
    "Contacts kept in lockdown (alpha)": (ALPHAS, ["0-59", *AGES[3:]]),
    "Chance of infection per contact": (["beta"], ["beta"]),
}
BLOCKS = {
    "8b-pairs-transmission": ["beta", *DURATIONS, "initial_infected"],
    "8c-pairs-rho": RHO,
    "8d-pairs-rho-prime": RHO_PRIME,
    "8e-pairs-alpha": ALPHAS,
}
CONTOURS = {0.95: "#cce3f0", 0.75: "#66aad1", 0.4: "#0072b2"}
BINS = 80
HIGHEST_TOLERANCE_SHOWN = 25_000
"""The first few generations lie far above it."""


class Densities:
    """Kernel estimates of a fit's marginals."""

    def __init__(self, experiment: Experiment, result: Result) -> None:
        self.result, self._space = result, experiment.model.space

    def of(self, *names: str) -> tuple[list[Any], Any]:
        """A smoothed, weighted histogram, which tails off unless it meets the prior's bounds."""
        result, columns = self.result, [self.result.names.index(name) for name in names]
        points, weights = result.points[:, columns], result.weights
        width = result.sd().to_numpy()[columns] * np.sum(weights**2) ** (1 / (4 + len(names)))
        low = np.maximum(points.min(axis=0) - 2 * width, self._space.low[columns])
        high = np.minimum(points.max(axis=0) + 2 * width, self._space.high[columns])
        ends = list(zip(low, high, strict=True))
        counts = np.histogramdd(points, BINS, ends, density=True, weights=weights)[0]
        grids = [np.linspace(*pair, BINS) for pair in ends]
        return grids, gaussian_filter(counts, BINS * width / (high - low))


def draw_posterior(
    experiment: Experiment,
    fits: Mapping[str, Result],
    marks: pd.Series[float],
    out: Path,
    title: str | None,
) -> None:
    densities = {name: Densities(experiment, result) for name, result in fits.items()}
    first, names = next(iter(densities.values())), experiment.model.space.names
    with epiarena.figure(out / "7-violins.png", len(VIOLINS), title=title) as panels:
        for axes, (heading, (shown, ticks)) in zip(panels, VIOLINS.items(), strict=True):
            _violins(axes, first, shown)
            axes.set_xticks(range(len(shown)), ticks)
            axes.set_title(heading)

    file, size = out / "8a-marginals.png", (2.2, 1.6)
    with epiarena.figure(file, len(names), 5, title=title, panel_size=size) as panels:
        for axes, name in zip(panels, names, strict=True):
            for fit, own in densities.items():
                (values,), density = own.of(name)
                axes.plot(values, density, label=fit)
            axes.axvline(marks[name], color="black", linestyle=":", linewidth=1, label=marks.name)
            axes.set(title=name, yticks=[], ylim=(0, None))
        key_below(panels[0])

    for stem, block in BLOCKS.items():
        _pairs(out / f"{stem}.png", first, block, title)


def draw_convergence(
    fits: Mapping[str, Result], published: pd.DataFrame | None, out: Path, title: str | None
) -> None:
    with epiarena.figure(out / "9-convergence.png", 3, title=title) as (tolerance, least, cost):
        # Fits that differ only in where they stop share a path, so the first has rings to show.
        for (name, result), style in zip(fits.items(), ("o", ".-", ".-", ".-"), strict=False):
            table = result.tables["generations"]
            table = table[table["tolerance"] < HIGHEST_TOLERANCE_SHOWN]
            look: dict[str, Any] = {"markersize": 5, "linewidth": 1, "label": name}
            look["fillstyle"] = "none" if style == "o" else "full"
            tolerance.plot(table["generation"], table["tolerance"], style, **look)
            least.plot(table["generation"], table["smallest_distance"], style, **look)
            cost.plot(table["simulations"], table["tolerance"], style, **look)
        if published is not None:
            for axes, column in [(tolerance, "tolerance"), (least, "smallest_distance")]:
                axes.plot(published[column], "kx", markersize=4, label="published pmc")
        tolerance.set(title="Tolerance", xlabel="generation", yscale="log")
        least.set(title="Smallest distance", xlabel="generation")
        least.yaxis.set_major_formatter(WITH_COMMAS)
        cost.set(title="Tolerance against work", xlabel="simulations", xscale="log", yscale="log")
        for axes in (tolerance, cost):
            plain_log_ticks(axes.yaxis)
        key_below(tolerance)


def _violins(axes: Axes, densities: Densities, names: Sequence[str]) -> None:
    result = densities.result
    for place, name in enumerate(names):
        (values,), density = densities.of(name)
        points, width = result.points[:, result.names.index(name)], 0.4 * density / density.max()
        axes.fill_betweenx(values, place - width, place + width, color="C0", alpha=0.4, linewidth=0)
        axes.plot([place, place], [points.min(), points.max()], "C0_-", linewidth=0.8)
        axes.plot(place, result.quantile(0.5)[0.5][name], "ko", markersize=3)
    axes.set_xlim(-0.7, len(names) - 0.3)


def _pairs(file: Path, densities: Densities, names: Sequence[str], title: str | None) -> None:
    """Contours for each pair, below the diagonal."""
    side = len(names) - 1
    size = max(1.5, 4.5 / side)
    with epiarena.figure(file, side**2, side, title=title, panel_size=(size, size)) as panels:
        for axes, (row, column) in zip(panels, product(range(side), repeat=2), strict=True):
            if column > row:
                axes.set_axis_off()
                continue
            (x, y), density = densities.of(names[column], names[row + 1])
            ranked = np.sort(density.ravel())
            outside = [*(1 - share for share in CONTOURS), 1]
            levels = np.interp(outside, np.cumsum(ranked) / ranked.sum(), ranked)
            axes.contourf(x, y, density.T, levels, colors=list(CONTOURS.values()))
            axes.set_xlabel(names[column] if row == side - 1 else "")
            axes.set_ylabel(names[row + 1] if column == 0 else "")
            axes.locator_params(nbins=3)
            axes.tick_params(labelbottom=row == side - 1, labelleft=column == 0)
        key = [Patch(color=colour, label=f"{share:.0%}") for share, colour in CONTOURS.items()]
        panels[side - 1].legend(handles=key, title="of the posterior", loc="center")
