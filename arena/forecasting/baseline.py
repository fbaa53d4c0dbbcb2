"""The forecast to beat, after that of the US forecast hubs (Cramer et al. 2022)."""

from __future__ import annotations

import numpy as np

from epiarena.forecasting.origins import Origin
from epiarena.models.arrays import Floats
from epiarena.models.data import Data

BASELINE = "baseline"


def random_walk(known: Data, origin: Origin, runs: int, rng: np.random.Generator) -> Floats:
    """Each series goes on from its last value, by its own past changes with either sign.

    Returns (runs, targets, columns), with NaN for a series that has no value yet. One that has
    never been negative stays so.
    """
    samples = np.full((runs, *origin.observed.shape), np.nan)
    past = known.values[known.times <= origin.time]
    for column, series in enumerate(past.T):
        if not len(rows := np.flatnonzero(~np.isnan(series))):
            continue
        changes = np.diff(series[rows]) if len(rows) > 1 else np.zeros(1)
        # A series that is read at every seventh row takes one step in seven.
        rows_per_step = np.median(np.diff(rows)) if len(rows) > 1 else 1
        ahead = len(past) - rows[-1] + np.arange(len(origin.targets))
        steps = np.ceil(ahead / rows_per_step).astype(int)
        # Both signs of a walk are used, which keeps the median on the last value.
        moves = rng.choice(np.append(changes, -changes), (-(-runs // 2), steps[-1]))
        walks = series[rows[-1]] + np.vstack([moves, -moves])[:runs].cumsum(axis=1)[:, steps - 1]
        samples[:, :, column] = np.maximum(walks, 0) if np.nanmin(series) >= 0 else walks
    return samples
