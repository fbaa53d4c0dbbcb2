"""Simulation-based calibration of sound and unsound samplers on a small outbreak."""

from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import reproducer

STUDIES = (
    Study(
        "small-sir",
        "A simulated outbreak among 50 people, quick enough to fit hundreds of times.",
        Path(__file__).parent / "experiment.yaml",
        synthesise=lambda folder: None,  # Its data are simulated already.
        on_leaderboard=False,
    ),
    Study(
        "calibration",
        "Which methods hold the truth as often as they say, on small-sir.",
        reproduce=reproducer("calibration", "calibration.study:reproduce"),
    ),
)
