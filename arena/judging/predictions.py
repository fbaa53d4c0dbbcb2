"""Each fit against the data: simulated data sets at its draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from epiarena.methods.result import Result
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.data import Data
from epiarena.models.interface import Capability, Model

RUNS = 400
MOST_VALUES = 4_000_000
MOST_SERIES = 3
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Band:
    """One series of the data, with the quantiles `LEVELS` of its simulations."""

    series: str
    times: list[str]
    observed: list[float]
    quantiles: list[list[float]]


class Prediction(NamedTuple):
    bands: list[Band]
    coverage: float
    """The share of all observations that lie in their central 90% interval."""
    p_value: float
    """The chance that a simulated data set lies as far from the others as the real one does."""


def predict(model: Model, result: Result, stream: Stream) -> Prediction | None:
    """None if the model cannot simulate its data."""
    fitted, data = as_fitted(model, result), model.data
    seen = ~np.isnan(data.values)
    if fitted.lacks(Capability.SIMULATE) or not seen.any():
        return None
    runs = int(np.clip(MOST_VALUES // data.values.size, 40, RUNS))
    simulated = fitted.simulate(result.resample(runs, stream.seed), stream.key("predict"))
    low, high = np.quantile(simulated[:, seen], [LEVELS[0], LEVELS[-1]], axis=0)
    coverage = np.mean((low <= data.values[seen]) & (data.values[seen] <= high))
    bands = [_band(name, columns, data, simulated) for name, columns in shown_series(data).items()]
    return Prediction(bands, float(coverage), _p_value(data.values[seen], simulated[:, seen]))


def _p_value(observed: Floats, simulated: Floats) -> float:
    """Distance is the sum of squared normal scores, which suits counts of any size."""
    together = np.vstack([observed, simulated])
    distances = np.sum(ndtri((rankdata(together, axis=0) - 0.5) / len(together)) ** 2, axis=1)
    return float(np.mean(distances >= distances[0]))


def as_fitted(model: Model, result: Result) -> Model:
    """The ODE, if that is what the method fitted in the model's place."""
    if result.simulator != model.simulator and not model.lacks(Capability.ODE):
        return model.deterministic()
    return model


def shown_series(data: Data) -> dict[str, list[int]]:
    """The columns to show: each alone if they are few, and otherwise each variable's total."""
    observed = [i for i, values in enumerate(data.values.T) if not np.isnan(values).all()]
    if len(observed) <= MOST_SERIES:
        return {data.columns[i].name: [i] for i in observed}
    groups: dict[str, list[int]] = {}
    for i in observed:
        cell = data.columns[i]
        groups.setdefault(f"total {cell.variable}" if cell.labels else cell.name, []).append(i)
    return dict(list(groups.items())[:MOST_SERIES])


def _band(name: str, columns: list[int], data: Data, simulated: Floats) -> Band:
    """A missing value is left out of the simulated total as well as the observed one."""
    seen = ~np.isnan(data.values[:, columns])
    rows = seen.any(axis=1)
    totals = np.where(seen, simulated[:, :, columns], 0).sum(axis=2)[:, rows]
    return Band(
        name,
        [data.calendar.label(time) for time in data.times[rows]],
        np.nansum(data.values[:, columns], axis=1)[rows].tolist(),
        np.quantile(totals, LEVELS, axis=0).tolist(),
    )
