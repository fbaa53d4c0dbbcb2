"""Calibrates each method on the small outbreak, and writes the figures and the table."""

from __future__ import annotations

import shutil
from typing import Any

import pandas as pd

import epiarena
from epiarena import Calibration, Method
from epiarena.experiments.calibration.samplers import NARROW, PRIOR
from epiarena.experiments.shared.job import Job
from epiarena.experiments.shared.tables import markdown

DATASETS = {"quick": 8, "default": 200, "paper": 1000}

METHODS: dict[str, str | Method[Any]] = {
    "pmmh": "pmmh",
    "ordering": "ordering",
    "emcee": "emcee",
    "narrow": NARROW,
    "prior": PRIOR,
}
NOTES = {
    "pmmh": "The exact posterior, through a particle filter.",
    "ordering": "The exact posterior, through the hidden events.",
    "emcee": "The posterior of the ODE, which leaves chance out of the outbreak. Shortened "
    "chains often miss the convergence checks; `epiarena calibrate small-sir --method emcee` "
    "runs full ones on the same data sets.",
    "narrow": "Wrong on purpose: the draws of `pmmh`, moved a quarter of the way to their mean.",
    "prior": "Wrong on purpose: it ignores the data, which no parameter's ranks can show.",
}
SHORTER = {"ordering": {"ess": 200}, "emcee": {"ensembles": 2, "warmup": 150, "steps": 200}}
"""Few draws are ranked, so short chains serve. The largest size keeps to the defaults."""


def reproduce(job: Job) -> None:
    """All of this study's data are simulated, so `synthetic` changes nothing."""
    shorter = {} if job.size == "paper" else SHORTER
    experiment, datasets = epiarena.load("small-sir", {"methods": shorter}), DATASETS[job.size]
    calibrations = {
        name: epiarena.calibrate(experiment, method, datasets=datasets, **job.keeping(name))
        for name, method in METHODS.items()
    }
    tables = {name: one.table() for name, one in calibrations.items()}
    pd.concat(tables, names=["method"]).to_csv(job.out / "coverage.csv", float_format="%.3f")

    changed = [f"`{m}.{name}={x}`" for m, own in shorter.items() for name, x in own.items()]
    paragraphs = [
        "# Calibration",
        f"Each method fitted the same {datasets} outbreaks, simulated from the prior of "
        "`small-sir`, a stochastic SIR model of 50 people. A calibrated method's 50% and 90% "
        "intervals hold the truth that often, and the truth's rank among its draws is uniform.",
        f"Made by `{job.command}`. The methods have their default settings"
        + (f", but for {', '.join(changed)}." if changed else "."),
        markdown(pd.DataFrame(_row(name, one) for name, one in calibrations.items())),
    ]
    for name, calibration in calibrations.items():
        paragraphs += [f"## {name}", NOTES[name], f"> {calibration.verdict}"]
        if calibration.folder and (figure := calibration.folder / "ranks.png").exists():
            shutil.copyfile(figure, job.out / f"{name}.png")
            paragraphs.append(f"![The ranks of {name}]({name}.png)")
    job.write_page(paragraphs)


def _row(name: str, calibration: Calibration) -> dict[str, Any]:
    coverages = {
        f"{parameter} in 50%, 90%": f"{found.coverage50:.0%}, {found.coverage90:.0%}"
        for parameter, found in calibration.findings.items()
        if parameter in ("beta", "gamma")
    }
    return {
        "method": f"`{name}`",
        "calibrated": "yes" if calibration.calibrated else "**no**",
        **coverages,
        "failed": calibration.failed,
        "unconverged": calibration.unconverged,
        "CPU minutes": round(calibration.fits["cpu_seconds"].sum() / 60, 1),
    }
