"""SARS-CoV-2 in Illinois, spring 2020: the Cobey lab's model, fitted by iterated filtering."""

from pathlib import Path
from typing import Any

from epiarena import Study


def _prepare(folder: Path) -> None:
    from epiarena.experiments.illinois.inputs import prepare

    prepare(folder)


def _synthesise(folder: Path) -> None:
    from epiarena.experiments.illinois.synthetic import synthesise

    synthesise(folder)


def _reproduce(**options: Any) -> None:
    from epiarena.experiments.illinois.study import reproduce

    reproduce(**options)


STUDIES = (
    Study(
        "illinois",
        "SARS-CoV-2 deaths in three regions of Illinois, spring 2020.",
        file=Path(__file__).parent / "experiment.yaml",
        prepare=_prepare,
        synthesise=_synthesise,
        reproduce=_reproduce,
    ),
)
