"""COVID-19 in England, spring 2020 (Dutta, Gomes, Kalise and Pacchiardi 2021)."""

from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred, reproducer

STUDIES = (
    Study(
        "england",
        "COVID-19 in England, spring 2020: an age-structured ODE with 20 parameters, by ABC.",
        Path(__file__).parent / "experiment.yaml",
        prepare=deferred("england.inputs:prepare"),
        synthesise=deferred("england.synthetic:synthesise"),
        reproduce=reproducer("england", "england.study:reproduce"),
    ),
)
