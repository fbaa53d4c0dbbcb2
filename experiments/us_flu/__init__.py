"""Influenza hospital admissions in the US states, 2022-23."""

from pathlib import Path

from epiarena import Study


def _prepare(folder: Path) -> None:
    from epiarena.experiments.flepimop import sources

    sources.us_flu(folder)


def _synthesise(folder: Path) -> None:
    from epiarena.experiments.flepimop import synthetic

    synthetic.us_flu(folder)


STUDIES = (
    Study(
        "us-flu",
        "Real weekly influenza admissions in 50 US states and DC: 204 parameters.",
        Path(__file__).parent / "experiment.yaml",
        _prepare,
        _synthesise,
    ),
)
