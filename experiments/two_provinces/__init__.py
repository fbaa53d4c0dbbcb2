"""flepiMoP's tutorial model of two provinces."""

from pathlib import Path

from epiarena import Study


def _prepare(folder: Path) -> None:
    from epiarena.experiments.flepimop import sources

    sources.two_provinces(folder)


def _synthesise(folder: Path) -> None:
    from epiarena.experiments.flepimop import synthetic

    synthetic.two_provinces(folder)


STUDIES = (
    Study(
        "two-provinces",
        "A lockdown in two provinces linked by commuters: 7 parameters.",
        Path(__file__).parent / "experiment.yaml",
        _prepare,
        _synthesise,
    ),
)
