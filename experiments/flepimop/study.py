"""Fits each experiment with both samplers, and writes the figures and tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

import epiarena
from epiarena import Experiment, Result
from epiarena.experiments.flepimop import figures
from epiarena.experiments.flepimop.page import Fitted, write_page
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
    """Fits are kept under `out`, and the same command picks them up again."""
    experiments = [epiarena.load(name, synthetic=synthetic) for name in SERIES_DRAWN]
    kept = out / "fits" / (f"{size}-seed-{seed}" + "-synthetic" * synthetic)

    def fit(experiment: Experiment, method: str) -> Result:
        folder, settings = kept / f"{experiment.name}-{method}", SETTINGS[size].get(method)
        options: dict[str, Any] = {"seed": seed, "workers": workers, "resume": folder.exists()}
        return epiarena.fit(experiment, method, settings, out=folder, **options)

    spreads = spread_table(size, seed, workers)
    spreads.to_csv(out / "spread.csv", index=False, float_format="%.3f")
    figures.draw_spread(spreads, out / "spread.png")
    fitted = [
        draw(experiment, {method: fit(experiment, method) for method in SAMPLERS}, out)
        for experiment in experiments
    ]
    options = [f"--size {size}"] * (size != "default") + [f"--seed {seed}"] * bool(seed)
    write_page(out, [*options, *["--synthetic"] * synthetic], spreads, fitted)


def draw(experiment: Experiment, results: dict[str, Result], out: Path) -> Fitted:
    """One experiment's figures."""
    assert experiment.file
    name, folder = experiment.name, experiment.file.parent
    title = name + " (synthetic inputs)" * experiment.synthetic
    figures.draw_fits(experiment, results, SERIES_DRAWN[name], title, out / f"{name}-fits.png")
    figures.draw_chains(results, title, out / f"{name}-chains.png")
    recovery: pd.DataFrame | None = None
    if (folder / TRUTH_FILE).exists():
        recovery = recovery_table(experiment, results, read_truth(folder))
        figures.draw_recovery(recovery, title, out / f"{name}-truth.png")
    return Fitted(experiment, results, recovery)
