"""The posteriors side by side: densities and intervals."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter1d

from epiarena.comparing.outcome import Comparison
from epiarena.methods.result import Result
from epiarena.models.arrays import Floats
from epiarena.reporting.looks import look_of
from epiarena.reporting.panels import Panel, panel, shortened

_LEAST_SHARE_AT_A_BOUND = 0.04
"""Of the draws in the last tenth of their range, where a flat density has 0.1 and a normal 0.01."""


def density_panels(comparison: Comparison, columns: list[int]) -> Iterator[Panel]:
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
    # Smoothing reflects at the ends. That is right at a prior's bound, so other ends are moved out.
    tenth = (high - low) / 10
    near = weights[values < low + tenth].sum(), weights[values > high - tenth].sum()
    below, above = (0 if share > _LEAST_SHARE_AT_A_BOUND else 1.5 * tenth for share in near)
    span = low - below, high + above
    mass, edges = np.histogram(values, 200, span, weights=weights)
    ess = len(values) if result.ess is None else np.fmax(result.ess[column], 1)
    width = edges[1] - edges[0]
    bins = np.clip(result.sd().iloc[column] * ess**-0.2 / width, 1, 30)
    drawn = (edges[1:] >= values.min()) & (edges[:-1] <= values.max())
    return edges[:-1][drawn] + width / 2, gaussian_filter1d(mass, bins)[drawn] / width


def interval_panels(comparison: Comparison, columns: list[int]) -> Iterator[Panel]:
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
