"""COVID-19 in England, spring 2020 (Dutta, Gomes, Kalise and Pacchiardi 2021)."""

from pathlib import Path

from epiarena import Study


def _prepare(folder: Path) -> None:
    from epiarena.experiments.england.inputs import write_real

    write_real(folder)


def _synthesise(folder: Path) -> None:
    from epiarena.experiments.england.inputs import write_synthetic

    write_synthetic(folder)


def _reproduce(*, size: str, synthetic: bool, out: Path, seed: int, workers: int | None) -> None:
    from epiarena.experiments.england.reproduction import reproduce

    reproduce(size, synthetic, out, seed, workers)


STUDIES = (
    Study(
        "england",
        "COVID-19 in England, spring 2020: an age-structured ODE with 20 parameters, by ABC.",
        Path(__file__).parent / "experiment.yaml",
        prepare=_prepare,
        synthesise=_synthesise,
        reproduce=_reproduce,
    ),
)
