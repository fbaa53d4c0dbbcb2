"""The figures of a comparison."""

from __future__ import annotations

import numpy as np

from epiarena.comparing.outcome import Comparison
from epiarena.reporting.costs import cost_panels, sweep_panels
from epiarena.reporting.fits import fit_panels
from epiarena.reporting.looks import key
from epiarena.reporting.panels import Panel
from epiarena.reporting.posteriors import density_panels, interval_panels
from epiarena.reporting.traces import tolerance_panels, trace_panels

MOST_PARAMETERS = 5


def draw_figures(comparison: Comparison) -> dict[str, list[Panel]]:
    results = comparison.results
    columns = shown_parameters(comparison)
    several = len(results) > 1
    legend = [key(results, results)] if several else []
    figures = {
        "posteriors": [*legend, *density_panels(comparison, columns)],
        "intervals": list(interval_panels(comparison, columns)) if several else [],
        "fits": list(fit_panels(comparison.bands)),
        "tolerances": list(tolerance_panels(comparison, columns)),
        "traces": list(trace_panels(results, columns[0])),
        "cost": [*legend, *cost_panels(comparison)] if several else [],
        "sweep": [*legend, *curves] if (curves := list(sweep_panels(comparison))) else [],
    }
    return {name: panels for name, panels in figures.items() if panels}


def shown_parameters(comparison: Comparison) -> list[int]:
    """All of them if they are few, and otherwise those on which the fits disagree most."""
    results = list(comparison.results.values())
    means = np.array([result.mean() for result in results])
    spread = np.nan_to_num([result.sd() for result in results]).mean(axis=0)
    discord = np.ptp(means, axis=0) / np.where(spread > 0, spread, np.inf)
    return sorted(np.argsort(-discord, kind="stable")[:MOST_PARAMETERS].tolist())
