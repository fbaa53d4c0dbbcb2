"""Influenza in an English boarding school, 1978 (BMJ 1978;1:587)."""

from functools import partial
from pathlib import Path

from epiarena import Study
from epiarena.experiments.small_studies import reproduce_comparison, simulate_data

SYNTHETIC_TRUTH = {"beta": 2.0, "gamma": 0.5}

STUDIES = (
    Study(
        "boarding-school",
        "Influenza among 763 boys in 1978: an SIR model with noisy daily counts.",
        Path(__file__).parent / "experiment.yaml",
        synthesise=partial(simulate_data, SYNTHETIC_TRUTH),
        reproduce=partial(reproduce_comparison, "boarding-school"),
    ),
)
