"""Chimeric MCMC on flepiMoP's models (Lemaitre et al. 2024, Epidemics 47:100753)."""

from typing import Any

from epiarena import Study


def _reproduce(**options: Any) -> None:
    from epiarena.experiments.flepimop.study import reproduce

    reproduce(**options)


STUDIES = (
    Study(
        "flepimop",
        "Both chimeric samplers on two-provinces, us-states, us-flu and a known answer.",
        reproduce=_reproduce,
    ),
)
