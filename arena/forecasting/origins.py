"""The dates that forecasts are made from, and what may be known on each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Moment
from epiarena.models.data import Data
from epiarena.models.errors import InputError
from epiarena.models.interface import Model

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Origin:
    """The last data row that a forecast may use, and the rows that it is for."""

    label: str
    time: float
    targets: Floats
    """The times of those rows."""
    observed: Floats
    """What they turned out to hold, (targets, columns); NaN where that is not known."""

    def blinded(self, model: Model) -> Model:
        """The model with rows that reach the last target, and no data in those after the origin."""
        reaching = _reaching(model, self.time, len(self.targets)).until(self.targets[-1])
        later = reaching.data.times[:, None] > self.time
        return reaching.with_values(np.where(later, np.nan, reaching.data.values))


def choose_origins(
    model: Model, moments: Sequence[Moment], every: int | None, horizon: int
) -> list[Origin]:
    """The last row at or before each of `moments`; with none, the last row that has data."""
    data = model.data
    filled = np.flatnonzero(~np.isnan(data.values).all(axis=1))
    if len(data.times) < 2:
        raise InputError("one row of data does not tell how far apart the next ones are")
    rows = sorted({_row_at(data, moment, filled[0]) for moment in moments}) or [filled[-1]]
    if every:
        if len(moments) != 1:
            raise InputError("'every' needs one origin, the first of those to roll through")
        rows += range(rows[0] + every, filled[-1], every)
    return [_origin(model, float(data.times[row]), horizon) for row in rows]


def _row_at(data: Data, moment: Moment, first: int) -> int:
    try:
        time = data.calendar.reading_time(moment)
    except InputError as error:
        raise InputError(error.cause, ["origin"]) from None
    row = int(np.searchsorted(data.times, time + _ROUNDING)) - 1
    if row < first or time >= data.times[-1] + np.diff(data.times).max():
        span = " to ".join(map(data.calendar.label, data.times[[first, -1]]))
        raise InputError(f"{moment} is outside the data, which run from {span}", ["origin"])
    return row


def _origin(model: Model, time: float, horizon: int) -> Origin:
    data, label = _reaching(model, time, horizon).data, model.data.calendar.label(time)
    rows = np.flatnonzero(data.times > time)[:horizon]
    if not len(rows):
        raise InputError(
            f"the model has no rows after {label}, and cannot run beyond its data; "
            "choose an earlier origin, or add rows of missing values"
        )
    return Origin(label, time, data.times[rows], data.values[rows])


def _reaching(model: Model, time: float, rows: int) -> Model:
    """The model with at least so many rows after `time`, if it can add them."""
    times = model.data.times
    if np.sum(times > time) >= rows:
        return model
    return model.until(times[-1] + (rows + 1) * np.diff(times).max())
