"""flepiMoP's example of the US states."""

from pathlib import Path

from epiarena import Study


def _prepare(folder: Path) -> None:
    from epiarena.experiments.flepimop import sources

    sources.us_states(folder)


def _synthesise(folder: Path) -> None:
    from epiarena.experiments.flepimop import synthetic

    synthetic.us_states(folder)


STUDIES = (
    Study(
        "us-states",
        "An SEIR model of 50 US states and DC, with noise-free series: 102 parameters.",
        Path(__file__).parent / "experiment.yaml",
        _prepare,
        _synthesise,
    ),
)
