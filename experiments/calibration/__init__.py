"""Simulation-based calibration of sound and unsound samplers on a small outbreak."""

from pathlib import Path
from typing import Any

from epiarena import Study


def _reproduce(**options: Any) -> None:
    from epiarena.experiments.calibration.study import reproduce

    reproduce(**options)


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
        reproduce=_reproduce,
    ),
)
