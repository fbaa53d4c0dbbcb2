"""SARS-CoV-2 in Illinois, spring 2020: the Cobey lab's model, fitted by iterated filtering."""

from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred, reproducer

STUDIES = (
    Study(
        "illinois",
        "SARS-CoV-2 deaths in three regions of Illinois, spring 2020.",
        Path(__file__).parent / "experiment.yaml",
        prepare=deferred("illinois.inputs:prepare"),
        synthesise=deferred("illinois.synthetic:synthesise"),
        reproduce=reproducer("illinois", "illinois.study:reproduce"),
    ),
)
