"""What a fit predicts."""

from __future__ import annotations

import pandas as pd

import epiarena
from epiarena import Experiment, Result

LAST_DAY = 90
RUNS = 500
LEVELS = {"low": 0.005, "median": 0.5, "high": 0.995}


class Bands:
    """Simulations of particles drawn by weight. The mean of the particles fits far worse."""

    def __init__(self, experiment: Experiment, result: Result, seed: int) -> None:
        variables = ["deaths", "hospital", "R_t", "R_all"]
        self._long = epiarena.simulate(
            experiment, result, runs=RUNS, variables=variables, until=LAST_DAY, seed=seed
        )

    def of(self, variable: str, age: str | None = None, cumulative: bool = False) -> pd.DataFrame:
        """The median and 99% band by day, for one age or summed over all."""
        rows = self._long[self._long["variable"] == variable]
        rows = rows if age is None else rows[rows["age"] == age]
        runs = rows.groupby(["time", "run"])["value"].sum().unstack()
        quantiles = (runs.cumsum() if cumulative else runs).quantile(list(LEVELS.values()), axis=1)
        return quantiles.T.set_axis(list(LEVELS), axis=1).rename(index=int)
