"""Made-up inputs of the study's shape, and data simulated from a known truth."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import epiarena
from epiarena.experiments.england.inputs import (
    AGES,
    DAYS,
    PLACES,
    SERIES,
    write_observed,
    write_tables,
)

TRUTH = {
    **{"beta": 0.093, "d_L": 2.0, "d_C": 2.5, "d_R": 1.8, "d_RC": 11.0, "d_D": 6.0},
    **{f"rho[{age}]": p for age, p in zip(AGES, (0.02, 0.04, 0.1, 0.4, 0.75), strict=True)},
    **{f"rho_prime[{age}]": p for age, p in zip(AGES, (0.05, 0.1, 0.2, 0.35, 0.7), strict=True)},
    **{"initial_infected": 300.0, "alpha_123": 0.43, "alpha_4": 0.4, "alpha_5": 0.5},
}


def synthesise(folder: Path) -> None:
    """An invented country whose epidemic is about as large, with Poisson noise on its counts."""
    population = 1e6 * np.array([13, 15, 14, 10, 3])
    alike = 0.5 ** np.abs(np.subtract.outer(range(5), range(5)))
    activity = {
        "home": [1.4, 1.4, 1.4, 1.2, 1.0],
        "school": [2.2, 0.4, 0.3, 0, 0],
        "work": [0.3, 2.0, 2.0, 0.5, 0],
        "other": [1.6, 1.8, 1.6, 1.4, 1.0],
    }
    share = population / population.mean()
    contacts = {place: np.outer(a, a) * alike * share * 0.7 for place, a in activity.items()}
    floors = dict(zip(PLACES, (0.1, 0.4, 0.4), strict=True))
    mobility = {place: np.interp(DAYS, [15, 26], [1, floor]) for place, floor in floors.items()}
    write_tables(folder, population, contacts, mobility)

    write_observed(folder, np.zeros((len(DAYS), len(SERIES))))
    model = epiarena.load(folder).model
    expected = model.simulate(model.space.point(TRUTH)[None], key=0)[0]
    observed = np.random.default_rng(0).poisson(expected).astype(float)
    observed[:17, -1] = np.nan
    write_observed(folder, observed)
