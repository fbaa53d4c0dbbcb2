"""Rank plots: a histogram for the shape, over the distribution function that is tested."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from epiarena.calibration.outcome import Calibration
from epiarena.calibration.uniformity import simultaneous_band
from epiarena.models.arrays import Floats
from epiarena.output.style import BLUE, GREY, VERMILION, figure

MOST_PARAMETERS = 4
BINS = 10


def draw_ranks(calibration: Calibration, path: Path) -> None:
    ranks, names = calibration.ranks.dropna(), _shown(calibration)
    state = "calibrated" if calibration.calibrated else "not calibrated"
    title = f"{calibration.method} on {calibration.experiment}, {len(ranks)} data sets: {state}"
    if len(names) < len(ranks.columns):
        title += f" (the worst {MOST_PARAMETERS} of {len(ranks.columns) - 1} parameters)"
    with figure(path, 2 * len(names), len(names), title=title, panel_size=(3.3, 2.3)) as panels:
        for name, upper, lower in zip(names, panels, panels[len(names) :], strict=False):
            faults = calibration.findings[name].faults
            colour = VERMILION if faults else BLUE
            upper.hist(ranks[name], BINS, range=(0, 1), color=colour, rwidth=0.92)
            upper.axhline(len(ranks) / BINS, color="black", linestyle="--", linewidth=1)
            upper.set_title(f"{name}: {' and '.join(faults) or 'no fault found'}", parse_math=False)
            _draw_excess(lower, ranks[name].to_numpy(), calibration.level, colour)
        panels[0].set_ylabel("data sets")
        panels[len(names)].set_ylabel("excess share below")
        panels[len(names)].legend(loc="upper left")


def _shown(calibration: Calibration) -> list[str]:
    *parameters, fit = findings = calibration.findings

    def badness(name: str) -> tuple[bool, float]:
        one = findings[name]
        return bool(one.faults), one.shift**2 + 2 * np.log(one.spread) ** 2

    worst = sorted(parameters, key=badness)[-MOST_PARAMETERS:]
    return [*(name for name in parameters if name in worst), fit]


def _draw_excess(axes: Axes, ranks: Floats, level: float, colour: str) -> None:
    band = simultaneous_band(len(ranks), level)
    levels = np.concatenate([[0], band.levels, [1]])
    low, high, found = (
        np.pad(counts / len(ranks) - band.levels, 1)
        for counts in (band.low, band.high, band.counts(ranks))
    )
    axes.fill_between(levels, low, high, color=GREY, alpha=0.25, lw=0, label="simultaneous band")
    axes.plot(levels, found, color=colour)
    reach = 1.4 * max(high.max(), np.abs(found).max())
    axes.set(xlabel="rank of the truth among the draws", ylim=(-reach, reach))
