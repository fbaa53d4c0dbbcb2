"""Fits each experiment with both samplers, and writes the figures and tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import epiarena
from epiarena import Experiment, Result
from epiarena.experiments.flepimop import figures
from epiarena.experiments.flepimop.recovery import recovery_table
from epiarena.experiments.flepimop.sources import TRUTH_FILE, read_truth
from epiarena.experiments.flepimop.spread import spread_table

SAMPLERS = ("chimeric", "chimeric-exact")
SERIES_DRAWN = {"two-provinces": "incidH", "us-states": "incidHosp", "us-flu": "admissions"}

# By size, what overrides the experiment files' settings.
SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "quick": {
        "chimeric": {"slots": 16, "iterations": 100},
        "chimeric-exact": {"population": 32, "tuning_rounds": 1, "iterations": 100},
    },
    "default": {},
    "paper": {
        "chimeric": {"slots": 256, "iterations": 5000},
        "chimeric-exact": {"population": 512, "iterations": 200_000},
    },
}


def reproduce(*, size: str, synthetic: bool, out: Path, seed: int, workers: int | None) -> None:
    spreads = spread_table(size, seed, workers)
    spreads.to_csv(out / "spread.csv", index=False, float_format="%.3f")
    figures.draw_spread(spreads, out / "spread.png")
    rows = []
    for name in SERIES_DRAWN:
        experiment, results = epiarena.load(name, synthetic=synthetic), {}
        for method in SAMPLERS:
            settings = SETTINGS[size].get(method)
            results[method] = epiarena.fit(experiment, method, settings, seed=seed, workers=workers)
            results[method].save(out / f"{name}-{method}.nc")
        rows += describe(experiment, results, out)
    pd.DataFrame(rows).to_csv(out / "summary.csv", index=False, float_format="%.5g")


def describe(experiment: Experiment, results: dict[str, Result], out: Path) -> list[dict[str, Any]]:
    """Write one experiment's figures and tables, and return its rows of the summary."""
    assert experiment.file
    name, folder = experiment.name, experiment.file.parent
    title = name + " (synthetic inputs)" * experiment.synthetic
    figures.draw_fits(experiment, results, SERIES_DRAWN[name], title, out / f"{name}-fits.png")
    figures.draw_chains(results, title, out / f"{name}-chains.png")
    lines = [f"{method}: {text}\n" for method, one in results.items() for text in one.warnings]
    (out / f"{name}-warnings.txt").write_text("".join(lines), encoding="utf-8")

    rows = {method: _row(experiment, result) for method, result in results.items()}
    if (folder / TRUTH_FILE).exists():
        table = recovery_table(experiment, results, read_truth(folder))
        figures.draw_recovery(table, title, out / f"{name}-truth.png")
        misses = table[table["reason"] != ""]
        misses.to_csv(out / f"{name}-misses.csv", index=False, float_format="%.4g")
        for method, row in rows.items():
            row["median_error"] = table.loc[table["method"] == method, "error"].abs().median()
            row["over_5_percent_out"] = int((misses["method"] == method).sum())
    return list(rows.values())


def _row(experiment: Experiment, result: Result) -> dict[str, Any]:
    return {
        "experiment": experiment.name,
        "synthetic": experiment.synthetic,
        "method": result.method,
        "log_likelihood": result.diagnostics["log_likelihood"],
        "share_with_rhat_under_1.05": None if result.rhat is None else np.mean(result.rhat < 1.05),
        "simulations": result.cost.simulations,
        "cpu_seconds": result.cost.cpu_seconds,
        "wall_seconds": result.cost.wall_seconds,
    }
