"""Rolling forecasts of influenza admissions in the US states."""

from epiarena import Study
from epiarena.experiments.shared import reproducer

STUDIES = (
    Study(
        "forecasts",
        "One- to four-week forecasts of us-flu by both chimeric samplers and a naive baseline.",
        reproduce=reproducer("forecasts", "forecasts.study:reproduce"),
    ),
)
