"""Influenza hospital admissions in the US states, 2022-23."""

from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred

STUDIES = (
    Study(
        "us-flu",
        "Real weekly influenza admissions in 50 US states and DC: 204 parameters.",
        Path(__file__).parent / "experiment.yaml",
        prepare=deferred("flepimop.inputs:us_flu"),
        synthesise=deferred("flepimop.synthetic:us_flu"),
    ),
)
