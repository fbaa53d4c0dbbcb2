"""The study's fits, and the figures and tables that are made from them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import epiarena
from epiarena import Experiment, Result
from epiarena.experiments.england import summary
from epiarena.experiments.england.fit_figures import Bands, draw_fits, draw_predictions
from epiarena.experiments.england.inputs import SYNTHETIC_TRUTH, published
from epiarena.experiments.england.posterior_figures import draw_convergence, draw_posterior

PAPERS_STEP = 0.1
QUICKER_STEP = 0.5
"""A fifth of the work. Near the data it changes a distance by under 0.01%."""


class Plan(NamedTuple):
    method: str
    settings: Mapping[str, Any]
    step: float = PAPERS_STEP


PLANS = {
    "quick": {"smc-6000": Plan("abc-smc", {"tolerance": 6000, "particles": 1000}, QUICKER_STEP)},
    "default": {
        "smc-3938": Plan("abc-smc", {"tolerance": 3938}),
        "smc-2500": Plan("abc-smc", {"tolerance": 2500}, QUICKER_STEP),
        "pmc": Plan("abc-pmc", {}, QUICKER_STEP),
    },
    "paper": {
        "smc-3938": Plan("abc-smc", {"tolerance": 3938}),
        "smc-2500": Plan("abc-smc", {"tolerance": 2500}),
        "pmc": Plan("abc-pmc", {}),
        "pmc-same-parent": Plan("abc-pmc", {"same_parent": True}),
    },
}
"""By size. The figures that have room for one fit show the first."""


def reproduce(size: str, synthetic: bool, out: Path, seed: int, workers: int | None) -> None:
    """Fits are kept in `out`, so a second run picks them up."""
    experiment = epiarena.load("england", synthetic=synthetic)
    fits = {}
    for name, (method, settings, step) in PLANS[size].items():
        folder = out / "fits" / (f"{name}-step-{step}-seed-{seed}" + "-synthetic" * synthetic)
        chosen = experiment if step == PAPERS_STEP else experiment.edited({"model": {"step": step}})
        fits[name] = epiarena.fit(
            chosen, method, settings, seed=seed, workers=workers, out=folder, resume=folder.exists()
        )
    options = f" --size {size}" * (size != "default") + " --synthetic" * synthetic
    describe(experiment, fits, out, seed, options + f" --seed {seed}" * (seed != 0))


def describe(
    experiment: Experiment, fits: Mapping[str, Result], out: Path, seed: int, options: str = ""
) -> None:
    """Write the figures, the tables and a page that shows them."""
    real = not experiment.synthetic
    title, label = (None, "published") if real else ("Synthetic data", "truth")
    reference = published("estimates") if real else pd.DataFrame({"mean": SYNTHETIC_TRUTH})
    bands = {name: Bands(experiment, result, seed) for name, result in fits.items()}

    observed = experiment.model.data.to_frame()
    draw_predictions(observed, next(iter(bands.values())), out, title)
    draw_posterior(fits, reference["mean"], label, out, title)
    draw_convergence(fits, published("generations") if real else None, out, title)
    if len(fits) > 1:
        draw_fits(observed, bands, out, title)

    tables = {
        "fits": summary.costs(fits),
        "estimates": summary.estimates(fits, reference, label),
        "R": summary.reproduction_numbers(bands, real),
    }
    for name, table in tables.items():
        table.to_csv(out / f"{name}.csv", float_format="%.5g")
    summary.write_page(out, fits, tables, real, options)
