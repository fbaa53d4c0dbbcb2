"""Fits each experiment with both samplers, and writes the figures and tables."""

from __future__ import annotations

from typing import Any

import pandas as pd

import epiarena
from epiarena import Experiment
from epiarena.experiments.flepimop import figures
from epiarena.experiments.flepimop.inputs import TRUTH_FILE, read_truth
from epiarena.experiments.flepimop.page import Fitted, page, summary_table
from epiarena.experiments.flepimop.recovery import recovery_table
from epiarena.experiments.flepimop.spread import spreads
from epiarena.experiments.shared.job import Job

SAMPLERS = ("chimeric", "chimeric-exact")
ADMISSIONS = {"two-provinces": "incidH", "us-states": "incidHosp", "us-flu": "admissions"}
"""What each experiment calls the series that is drawn."""

QUICK: dict[str, dict[str, Any]] = {
    "chimeric": {"slots": 16, "iterations": 100},
    "chimeric-exact": {"population": 32, "tuning_rounds": 1, "iterations": 100},
}
# By size, what overrides the experiment files' settings.
SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "quick": QUICK,
    "default": {},
    "paper": {
        "chimeric": {"slots": 256, "iterations": 5000},
        "chimeric-exact": {"population": 512, "iterations": 200_000},
    },
}


def reproduce(job: Job) -> None:
    experiments = [epiarena.load(name, synthetic=job.synthetic) for name in ADMISSIONS]
    spread = job.kept_table("spread", spreads(job))
    spread.to_csv(job.out / "spread.csv", index=False, float_format="%.3f")
    figures.draw_spread(spread, job.out / "spread.png")
    fitted = [_fit_and_draw(job, experiment) for experiment in experiments]
    summary = summary_table(fitted)
    summary.to_csv(job.out / "summary.csv", index=False, float_format="%.6g")
    job.write_page(page(job, summary, spread, fitted))


def _fit_and_draw(job: Job, experiment: Experiment) -> Fitted:
    assert experiment.file
    name, folder, out = experiment.name, experiment.file.parent, job.out
    results = {
        method: job.fit(f"{name}-{method}", experiment, method, SETTINGS[job.size].get(method))
        for method in SAMPLERS
    }
    title = name + " (synthetic inputs)" * experiment.synthetic
    figures.draw_fits(experiment, results, ADMISSIONS[name], title, out / f"{name}-fits.png")
    figures.draw_chains(experiment, results, title, out / f"{name}-chains.png")
    recovery: pd.DataFrame | None = None
    if (folder / TRUTH_FILE).exists():
        recovery = recovery_table(experiment, results, read_truth(folder))
        figures.draw_recovery(recovery, title, out / f"{name}-truth.png")
    return Fitted(experiment, results, recovery)
