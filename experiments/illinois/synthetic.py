"""Made-up inputs of the study's shape, and deaths simulated from a known truth."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

import epiarena
from epiarena.experiments.illinois.inputs import AGES, REGIONS, Inputs

TRUTH = {
    "beta1": 0.018,
    "beta2[1]": 0.008,
    "beta2[2]": 0.012,
    "beta2[3]": 0.01,
    "initial_infected[1]": 400.0,
    "initial_infected[2]": 200.0,
    "initial_infected[3]": 2500.0,
}


def synthesise(folder: Path) -> None:
    _invented_inputs().write(folder)
    dates = pd.date_range("2020-03-18", "2020-04-22")
    rows = pd.MultiIndex.from_product([dates, REGIONS], names=["date", "region"])
    # The experiment cannot be loaded without data, though simulating uses only their dates.
    pd.Series(0, rows, name="deaths").to_csv(folder / "deaths.csv")
    experiment = epiarena.load(folder / "experiment.yaml")
    simulated = epiarena.simulate(experiment, at=TRUTH, variables=["deaths"], seed=1)
    simulated = simulated.rename(columns={"time": "date", "value": "deaths"})
    simulated = simulated[pd.to_datetime(simulated["date"]).isin(dates)]
    simulated[["date", "region", "deaths"]].to_csv(folder / "deaths.csv", index=False)


def _invented_inputs() -> Inputs:
    decade = np.arange(len(AGES))
    shares = np.minimum(1, 2.2 - 0.22 * decade)
    population = np.outer(shares / shares.sum(), [2e6, 2.5e6, 8e6]).round().astype(int)
    age = decade / decade.max()
    severity = {
        "rho": 0.9 * (1 - age) ** 2,
        "kappa": 0.2 * age**1.5,
        "psi1": 1 - 0.6 * age**2,
        "psi2": 0.1 * age**2,
        "psi3": 0.2 * age**2,
    }
    alike = np.exp(-np.abs(decade[:, None] - decade) / 2)
    alike /= alike.sum(axis=1, keepdims=True)
    works, studies = (decade >= 2) & (decade <= 6), decade < 2
    contacts = {
        "home": 6 * alike,
        "work": 2.5 * np.outer(works, works),
        "school": 8.0 * np.outer(studies, studies),
        "other": 12 * (1 - 0.7 * age[:, None]) * alike,
    }
    changes = pd.to_datetime(["2020-03-01", "2020-03-22", "2020-03-29"])
    return Inputs(
        pd.DataFrame(population, list(AGES), list(REGIONS)),
        pd.DataFrame(severity, list(AGES)),
        contacts,
        pd.Series([0.8, 0.5, 0.0], changes),
    )
