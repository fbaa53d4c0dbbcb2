"""A model that is a Python simulator and nothing more."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epiarena.models.arrays import Floats
from epiarena.models.custom.base import Named, PythonModel
from epiarena.models.custom.data import Observations
from epiarena.models.custom.sharing import SharedFunction
from epiarena.models.interface import Capability


class SimulatorModel(PythonModel):
    """Your own simulator, for ABC.

    `simulate(parameters, rng)` gets a dictionary of numbers and a NumPy generator, and returns
    one data set in the shape of `data`. With `batch`, each fitted parameter is an array of many
    values and the data sets are stacked on a first axis. Draw from `rng` alone, or the seed will
    not fix the result.
    """

    is_random = True

    def __init__(
        self,
        simulate: Callable[[Named, np.random.Generator], Any],
        parameters: Mapping[str, Any],
        data: Observations,
        *,
        batch: bool = False,
    ) -> None:
        super().__init__(parameters, data)
        self._simulate = SharedFunction(simulate)
        self._batch = batch
        self.given = "simulator", simulate, self.space, self._fixed, batch

    @property
    def simulator(self) -> str:
        return "Python simulator"

    def lacks(self, capability: Capability) -> str | None:
        return None if capability is Capability.SIMULATE else "it is a simulator and nothing more"

    def simulate(self, theta: Floats, key: int, noise: bool = True) -> Floats:
        if not len(theta):
            return np.empty((0, *self.data.values.shape))
        return self._call_for_each(self._simulate, theta, key, self._batch, self._checked)

    def _checked(self, value: Any, theta: Floats) -> Floats:
        shape = rows, columns = self.data.values.shape
        if isinstance(value, pd.DataFrame) and columns > 1:
            names = [cell.name for cell in self.data.columns]
            value = value.rename(columns=str)
            value = value[names] if set(names) <= set(value.columns) else value
        forms = [shape] if columns > 1 else [(rows,), shape, *([()] if rows == 1 else [])]
        shapes = [(*theta.shape[:-1], *form) for form in forms]
        simulated = self.as_numbers(value, shapes, "the simulator", theta).reshape(-1, *shape)
        if not np.isfinite(simulated).all():
            faults = ~np.isfinite(simulated) & ~np.isnan(self.data.values)
            for run, row, column in np.argwhere(faults)[:1]:
                cause = f"the simulator returned {simulated[run, row, column]} in place of"
                self.fail(f"{cause} {self.data.describe(row, column)}", np.atleast_2d(theta)[run])
        return simulated
