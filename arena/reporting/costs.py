"""Accuracy against cost: a point for each method, and a curve for each in a sweep."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from epiarena.comparing.outcome import Comparison
from epiarena.comparing.sweep import Point
from epiarena.judging.scores import SECOND_SAMPLE, Scores
from epiarena.output.style import GREY
from epiarena.reporting.looks import look_of, plain_log_axis
from epiarena.reporting.panels import Panel, panel, shortened

_TITLES = {
    "wasserstein": "Wasserstein distance (lower is better)",
    "ess": "Effective draws (higher is better)",
}
_COSTS = {"cpu_seconds": "CPU seconds", "simulations": "simulations"}
_MOST_LABELS = 12


def cost_panels(comparison: Comparison) -> Iterator[Panel]:
    def draw(score: str, axes: Axes) -> None:
        for name, scores in comparison.scores.items():
            _plot(
                axes,
                [scores],
                "cpu_seconds",
                score,
                look_of(comparison.results, name, markersize=8),
            )
        _finish(axes, comparison, "cpu_seconds", score)

    for score, title in _TITLES.items():
        if any(_has(scores, "cpu_seconds", score) for scores in comparison.scores.values()):
            yield panel(title, partial(draw, score))


def sweep_panels(comparison: Comparison) -> Iterator[Panel]:
    curves = _curves(comparison.sweep)

    def draw(cost: str, score: str, axes: Axes) -> None:
        for (name, label), along in curves.items():
            drawn = _plot(axes, along, cost, score, look_of(comparison.results, name))
            if drawn and label and len(curves) <= _MOST_LABELS:
                where: dict[str, Any] = {"xytext": (0, 6), "textcoords": "offset points"}
                axes.annotate(shortened(label, 18), drawn[-1], size=7, ha="center", **where)
        _finish(axes, comparison, cost, score)

    for score, title in _TITLES.items():
        for cost in _COSTS:
            if any(_has(scores, cost, score) for along in curves.values() for scores in along):
                yield panel(title, partial(draw, cost, score))


def _curves(points: Sequence[Point]) -> dict[tuple[str, str], list[Scores]]:
    """By method and label. A curve runs along the budget, or else along the first axis."""
    curves: dict[tuple[str, str], list[Scores]] = {}
    for point in points:
        along = "budget" if "budget" in point.values else next(iter(point.values), None)
        others = [f"{a.rpartition('.')[2]} {v}" for a, v in point.values.items() if a != along]
        if point.scores:
            curves.setdefault((point.method, ", ".join(others)), []).append(point.scores)
    return curves


def _has(scores: Scores, cost: str, score: str) -> bool:
    return bool(getattr(scores, cost) and getattr(scores, score))


def _plot(
    axes: Axes, along: Sequence[Scores], cost: str, score: str, look: dict[str, Any]
) -> list[tuple[float, float]]:
    """A marker is hollow unless all of its fits converged. Bars are one standard error."""
    shown = sorted((s for s in along if _has(s, cost, score)), key=lambda s: getattr(s, cost))
    places = [(getattr(scores, cost), getattr(scores, score)) for scores in shown]
    line: dict[str, Any] = {**look, "marker": "", "linewidth": 1.2}
    axes.plot(*np.reshape(places, (-1, 2)).T, **line)
    for scores, (x, y) in zip(shown, places, strict=True):
        face = look["color"] if scores.converged_share == 1 else "white"
        errors = scores.errors.get(score), scores.errors.get(cost)
        axes.errorbar(x, y, *errors, **look, markerfacecolor=face, elinewidth=0.8)
    return places


def _finish(axes: Axes, comparison: Comparison, cost: str, score: str) -> None:
    for name, scores in comparison.baselines.items():
        if value := getattr(scores, score):
            axes.axhline(value, color=GREY, linestyle=":", linewidth=1)
            where = axes.get_yaxis_transform()
            side = "top" if name == SECOND_SAMPLE else "bottom"  # Away from the methods.
            axes.text(0.02, value, name, transform=where, size=8, color="0.3", va=side)
    axes.set(xscale="log", yscale="log", xlabel=_COSTS[cost])
    axes.margins(0.12)
    axes.set(xlim=plain_log_axis(axes.xaxis), ylim=plain_log_axis(axes.yaxis))
