"""Plague in the village of Eyam, 1666 (Raggett 1982, J. Appl. Stat. 9:212)."""

from functools import partial
from pathlib import Path

from epiarena import Study
from epiarena.experiments.small_studies import reproduce_comparison, simulate_data

SYNTHETIC_TRUTH = {"beta": 0.02, "gamma": 3.0}

STUDIES = (
    Study(
        "eyam",
        "Plague in a village in 1666: an SIR model with exact counts.",
        Path(__file__).parent / "experiment.yaml",
        synthesise=partial(simulate_data, SYNTHETIC_TRUTH),
        reproduce=partial(reproduce_comparison, "eyam"),
    ),
)
