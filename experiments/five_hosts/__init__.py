"""An attacker who moves through a small computer network, seen only in its traffic."""

from pathlib import Path

from epiarena import Study


def _reproduce(*, size: str, synthetic: bool, out: Path, seed: int, workers: int | None) -> None:
    from epiarena.experiments.five_hosts.study import reproduce

    reproduce(size, out, seed, workers)


def _synthesise(folder: Path) -> None:
    from epiarena.experiments.five_hosts.networks import simulate_messages

    simulate_messages(folder)


STUDIES = (
    Study(
        "five-hosts",
        "Simulated traffic among five computers, through which an infection spreads.",
        Path(__file__).parent / "experiment.yaml",
        synthesise=_synthesise,
    ),
    Study(
        "ordering",
        "Detecting and tracing an infection on a network by sampling its orderings.",
        reproduce=_reproduce,
    ),
)
