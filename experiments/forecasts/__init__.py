"""Rolling forecasts of influenza admissions in the US states."""

from typing import Any

from epiarena import Study


def _reproduce(**options: Any) -> None:
    from epiarena.experiments.forecasts.study import reproduce

    reproduce(**options)


STUDIES = (
    Study(
        "forecasts",
        "One- to four-week forecasts of us-flu by both chimeric samplers and a naive baseline.",
        reproduce=_reproduce,
    ),
)
