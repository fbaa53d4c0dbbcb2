"""When a simulation is read, and how its readings make up the rows of the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.calendar import INSTANT
from epiarena.models.data import Data


@dataclass(frozen=True, eq=False)
class Sampling:
    """A reading is taken at each of `times`. A data row is one reading, or a period's sum."""

    data: Data
    times: Floats
    rows: Ints
    """The data row that each reading completes, or -1."""
    opens: dict[float | None, Floats]
    """For each declared window, when each reading's opens; NaN where it cannot be read."""
    summed: Bools | None = None
    """(readings, columns): what goes into its period's sum. None if there are no periods."""

    def cut(self, end: float) -> Sampling:
        """The data rows up to `end`, of which there must be one, with their windows unchanged."""
        data = self.data
        rows = int(np.searchsorted(data.times, end + INSTANT))
        kept = self.times <= data.times[rows - 1] + INSTANT
        return Sampling(
            replace(data, times=data.times[:rows], values=data.values[:rows]),
            self.times[kept],
            self.rows[kept],
            {window: opens[kept] for window, opens in self.opens.items()},
            None if self.summed is None else self.summed[kept],
        )
