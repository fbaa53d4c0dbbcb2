"""Calibrates each method on the small outbreak, and writes the figures and the table."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import epiarena
from epiarena import Calibration, Method
from epiarena.experiments.calibration.samplers import NARROW, PRIOR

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


def reproduce(*, size: str, synthetic: bool, out: Path, seed: int, workers: int | None) -> None:
    """All of this study's data are simulated, so `synthetic` changes nothing."""
    edits = None if size == "paper" else {"methods": SHORTER}
    experiment = epiarena.load("small-sir", edits)
    calibrations = {
        name: epiarena.calibrate(
            experiment,
            method,
            datasets=DATASETS[size],
            seed=seed,
            workers=workers,
            out=out / "fits" / f"{name}-{size}-{seed}",
            resume=True,
        )
        for name, method in METHODS.items()
    }
    describe(calibrations, size, out)


def describe(calibrations: Mapping[str, Calibration], size: str, out: Path) -> None:
    tables = {name: one.table() for name, one in calibrations.items()}
    pd.concat(tables, names=["method"]).to_csv(out / "coverage.csv", float_format="%.3f")
    command = "epiarena reproduce calibration" + f" --size {size}" * (size != "default")
    shortened = ", ".join(
        f"`{method}.{name}={value}`"
        for method in SHORTER
        for name, value in SHORTER[method].items()
    )
    paragraphs = [
        "# Calibration",
        f"Each method fitted the same {DATASETS[size]} outbreaks, simulated from the prior of "
        "`small-sir`, a stochastic SIR model of 50 people. A calibrated method's 50% and 90% "
        "intervals hold the truth that often, and the truth's rank among its draws is uniform.",
        f"Made by `{command}`. The methods have their default settings"
        + ("." if size == "paper" else f", but for {shortened}."),
        _summary(calibrations),
    ]
    for name, calibration in calibrations.items():
        paragraphs += [f"## {name}", f"{NOTES[name]}\n\n> {calibration.verdict}"]
        if calibration.folder and (figure := calibration.folder / "ranks.png").exists():
            shutil.copyfile(figure, out / f"{name}.png")
            paragraphs.append(f"![The ranks of {name}]({name}.png)")
    (out / "README.md").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")


def _summary(calibrations: Mapping[str, Calibration]) -> str:
    lines = [
        "| method | calibrated | β: 50%, 90% | γ: 50%, 90% | failed | unconverged | CPU minutes |",
        "|---|---|---|---|--:|--:|--:|",
    ]
    for name, one in calibrations.items():
        *parameters, _ = one.findings.values()
        cells = [
            f"`{name}`",
            "yes" if one.calibrated else "**no**",
            *(f"{found.coverage50:.0%}, {found.coverage90:.0%}" for found in parameters),
            str(one.failed),
            str(one.unconverged),
            f"{one.fits['cpu_seconds'].sum() / 60:.1f}",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
