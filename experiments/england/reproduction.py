"""The study's fits, table and figures."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import epiarena
from epiarena import Experiment, Result
from epiarena.experiments.england.fit_figures import Bands, draw_fits, draw_predictions
from epiarena.experiments.england.inputs import SYNTHETIC_TRUTH
from epiarena.experiments.england.posterior_figures import draw_convergence, draw_posterior

SMC = ("abc-smc", {"tolerance": 3938})
TIGHTER_SMC = ("abc-smc", {"tolerance": 2500})
FITS: dict[str, dict[str, tuple[str, Mapping[str, Any]]]] = {
    "quick": {"smc-9000": ("abc-smc", {"tolerance": 9000, "particles": 1000})},
    "default": {"smc-3938": SMC, "smc-2500": TIGHTER_SMC},
    "paper": {"smc-3938": SMC, "smc-2500": TIGHTER_SMC, "pmc": ("abc-pmc", {})},
}
"""By size. Figures 2 to 8 show the first fit."""

FITTING_STEP = 0.5
"""A fifth of the work of the paper's 0.1. Near the data, distances differ by under 0.1%."""

R_DAYS = (0, 17, 40, 83)


def reproduce(size: str, synthetic: bool, out: Path, seed: int, workers: int | None) -> None:
    experiment = epiarena.load("england", synthetic=synthetic)
    quicker = experiment.edited({"model": {"step": FITTING_STEP}})
    fits = {}
    for name, (method, settings) in FITS[size].items():
        fits[name] = epiarena.fit(quicker, method, settings, seed=seed, workers=workers)
        fits[name].save(out / f"{name}.nc")
    describe(experiment, fits, out, seed)


def describe(experiment: Experiment, fits: Mapping[str, Result], out: Path, seed: int) -> None:
    """Write the tables and figures."""
    synthetic = experiment.synthetic
    title = "Synthetic data" if synthetic else None
    bands = {name: Bands(experiment, result, seed) for name, result in fits.items()}
    reference = pd.read_csv(Path(__file__).with_name("published.csv"), index_col="parameter")
    if synthetic:
        reference = pd.DataFrame({"mean": SYNTHETIC_TRUTH}).rename_axis("parameter")
    label = "truth" if synthetic else "published"

    _estimates(fits, reference, label).to_csv(out / "estimates.csv", float_format="%.4g")
    reproduction = {name: band.of("R_t").loc[list(R_DAYS)] for name, band in bands.items()}
    pd.concat(reproduction, names=["fit", "day"]).to_csv(out / "R.csv", float_format="%.3f")
    _costs(fits).to_csv(out / "fits.csv", float_format="%.5g")

    observed, first = experiment.model.data.to_frame(), next(iter(fits))
    draw_predictions(observed, bands[first], out, title)
    draw_posterior(fits, reference["mean"], label, out, title)
    draw_convergence(fits, out, title)
    if len(fits) > 1:
        draw_fits(observed, bands, out, title)


def _estimates(fits: Mapping[str, Result], reference: pd.DataFrame, label: str) -> pd.DataFrame:
    table = reference.add_prefix(f"{label} ")
    for name, result in fits.items():
        table[f"{name} mean"], table[f"{name} sd"] = result.mean(), result.sd()
        if "sd" in reference:
            table[f"{name} gap in sds"] = (result.mean() - reference["mean"]) / reference["sd"]
    return table


def _costs(fits: Mapping[str, Result]) -> pd.DataFrame:
    rows = {
        name: {
            **result.diagnostics,
            "least_ess": result.traces["ess"][-1],
            "simulations": result.cost.simulations,
            "cpu_seconds": result.cost.cpu_seconds,
            "warnings": " ".join(result.warnings),
        }
        for name, result in fits.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit")
