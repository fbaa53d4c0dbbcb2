"""Data for a Python model, from an array, a Series or a DataFrame."""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.data import Cell, Data
from epiarena.models.errors import InputError

Observations = ArrayLike | pd.Series | pd.DataFrame


def as_data(observations: Observations, stratum: str | None = None) -> Data:
    """Rows are times and columns are series, or with `stratum` the labels of one series."""
    try:
        frame = _as_frame(observations)
        values = frame.to_numpy(float, copy=True, na_value=np.nan)
    except (TypeError, ValueError) as error:
        cause = (
            f"should be numbers in an array of one or two axes, a Series or a DataFrame: {error}"
        )
        raise InputError(cause, ["data"]) from None
    if np.isnan(values).all() or np.isinf(values).any():
        raise InputError("needs at least one value, and none may be infinite", ["data"])
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError("two columns have the same name", ["data"])
    times, calendar = _times(frame.index)
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("the index gives the rows' times, so it must increase", ["data"])
    cells = [Cell("y", ((stratum, name),)) if stratum else Cell(name) for name in names]
    return Data(times, tuple(cells), values, calendar)


def _as_frame(observations: Observations) -> pd.DataFrame:
    if isinstance(observations, pd.DataFrame):
        return observations
    if isinstance(observations, pd.Series):
        return observations.to_frame("y" if observations.name is None else observations.name)
    values = np.atleast_1d(np.asarray(observations, float))
    names = ["y"] if values.ndim == 1 else [f"y{column}" for column in range(values.shape[1])]
    return pd.DataFrame(values, columns=names)


def _times(index: pd.Index[Any]) -> tuple[Floats, Calendar]:
    if isinstance(index[0], date):
        moments = pd.DatetimeIndex(index).tz_localize(None)
        origin = moments[0].normalize()
        return np.asarray((moments - origin) / pd.Timedelta(days=1)), Calendar(origin.date())
    if pd.api.types.is_numeric_dtype(index):
        return index.to_numpy(float), Calendar()
    return np.arange(len(index), dtype=float), Calendar()
