"""Chimeric MCMC on flepiMoP's models (Lemaitre et al. 2024, Epidemics 47:100753)."""

from epiarena import Study
from epiarena.experiments.shared import reproducer

STUDIES = (
    Study(
        "flepimop",
        "Both chimeric samplers on two-provinces, us-states, us-flu and a known answer.",
        reproduce=reproducer("flepimop", "flepimop.study:reproduce"),
    ),
)
