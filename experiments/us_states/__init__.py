"""flepiMoP's example of the US states."""

from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred

STUDIES = (
    Study(
        "us-states",
        "An SEIR model of 50 US states and DC, with noise-free series: 102 parameters.",
        Path(__file__).parent / "experiment.yaml",
        prepare=deferred("flepimop.inputs:us_states"),
        synthesise=deferred("flepimop.synthetic:us_states"),
    ),
)
