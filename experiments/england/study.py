"""The study's fits, and the figures and tables that are made from them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

import epiarena
from epiarena import Experiment, Result
from epiarena.experiments.england import tables
from epiarena.experiments.england.bands import Bands
from epiarena.experiments.england.fit_figures import draw_fits, draw_predictions
from epiarena.experiments.england.inputs import published
from epiarena.experiments.england.page import page
from epiarena.experiments.england.posterior_figures import draw_convergence, draw_posterior
from epiarena.experiments.england.synthetic import TRUTH
from epiarena.experiments.shared.job import Job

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


def reproduce(job: Job) -> None:
    experiment = epiarena.load("england", synthetic=job.synthetic)
    fits = {
        name: job.fit(name, experiment.edited({"model": {"step": step}}), method, settings)
        for name, (method, settings, step) in PLANS[job.size].items()
    }
    describe(job, experiment, fits)


def describe(job: Job, experiment: Experiment, fits: Mapping[str, Result]) -> None:
    """Write the figures, the tables and a page that shows them."""
    real, out = not job.synthetic, job.out
    title, label = (None, "published") if real else ("Synthetic data", "truth")
    reference = published("estimates") if real else pd.DataFrame({"mean": TRUTH})
    bands = {name: Bands(experiment, result, job.seed) for name, result in fits.items()}

    observed = experiment.model.data.to_frame()
    marks = reference["mean"].rename("published mean" if real else "truth")
    draw_predictions(observed, next(iter(bands.values())), out, title)
    draw_posterior(experiment, fits, marks, out, title)
    draw_convergence(fits, published("generations") if real else None, out, title)
    if len(fits) > 1:
        draw_fits(observed, bands, out, title)

    found = {
        "fits": tables.costs(fits),
        "estimates": tables.estimates(fits, reference, label),
        "R": tables.reproduction_numbers(bands, real),
    }
    for name, table in found.items():
        table.to_csv(out / f"{name}.csv", float_format="%.5g")
    job.write_page(page(job, fits, found))
