"""An attacker who moves through a small computer network, seen only in its traffic."""

from pathlib import Path

from epiarena import Study
from epiarena.experiments.shared import deferred, reproducer

STUDIES = (
    Study(
        "five-hosts",
        "Simulated traffic among five computers, through which an infection spreads.",
        Path(__file__).parent / "experiment.yaml",
        synthesise=deferred("five_hosts.networks:simulate_messages"),
    ),
    Study(
        "ordering",
        "Detecting and tracing an infection on a network by sampling its orderings.",
        reproduce=reproducer("ordering", "five_hosts.study:reproduce"),
    ),
)
