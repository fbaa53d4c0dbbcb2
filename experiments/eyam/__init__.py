"""Plague in the village of Eyam, 1666 (Raggett 1982, J. Appl. Stat. 9:212)."""

from functools import partial
from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred, reproducer

SYNTHETIC_TRUTH = {"beta": 0.02, "gamma": 3.0}

STUDIES = (
    Study(
        "eyam",
        "Plague in a village in 1666: an SIR model with exact counts.",
        Path(__file__).parent / "experiment.yaml",
        synthesise=partial(deferred("shared.small_studies:simulate_data"), SYNTHETIC_TRUTH),
        reproduce=reproducer("eyam", "shared.small_studies:reproduce"),
    ),
)
