"""flepiMoP's tutorial model of two provinces."""

from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred

STUDIES = (
    Study(
        "two-provinces",
        "A lockdown in two provinces linked by commuters: 7 parameters.",
        Path(__file__).parent / "experiment.yaml",
        prepare=deferred("flepimop.inputs:two_provinces"),
        synthesise=deferred("flepimop.synthetic:two_provinces"),
    ),
)
