"""Influenza in an English boarding school, 1978 (BMJ 1978;1:587)."""

from functools import partial
from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred, reproducer

SYNTHETIC_TRUTH = {"beta": 2.0, "gamma": 0.5}

STUDIES = (
    Study(
        "boarding-school",
        "Influenza among 763 boys in 1978: an SIR model with noisy daily counts.",
        Path(__file__).parent / "experiment.yaml",
        synthesise=partial(deferred("shared.small_studies:simulate_data"), SYNTHETIC_TRUTH),
        reproduce=reproducer("boarding-school", "shared.small_studies:reproduce"),
    ),
)
