"""Which subpopulation each parameter and each data column belongs to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.data import Cell
from epiarena.models.errors import InputError, unknown
from epiarena.models.interface import Model
from epiarena.models.space import Space


@dataclass(frozen=True, eq=False)
class Blocks:
    """A block is a subpopulation with parameters of its own.

    Arrays by block have one more entry, the last, for the rest: shared parameters, and data
    that belong to no block.
    """

    labels: tuple[str, ...]
    of_parameter: Ints
    of_column: Ints
    stratum: str | None = None
    """None if the whole model is one block."""

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def shared(self) -> Ints:
        return np.flatnonzero(self.of_parameter == len(self))

    def sum_parameters(self, values: Floats) -> Floats:
        return self._sum(values, self.of_parameter)

    def sum_columns(self, values: Floats) -> Floats:
        return self._sum(values, self.of_column)

    def _sum(self, values: Floats, block: Ints) -> Floats:
        # A matrix product would turn minus infinity into NaN.
        runs, width = len(values), len(self) + 1
        bins = np.arange(runs)[:, None] * width + block
        sums = np.bincount(bins.ravel(), values.ravel(), runs * width)
        return np.asarray(sums, float).reshape(runs, width)


def find_blocks(model: Model, stratum: str | None = None) -> Blocks:
    """Split by `stratum`, or else by the finest that splits both parameters and data."""
    parameters = [parameter.cell for parameter in model.space.parameters]
    columns = model.data.columns
    observed = _labels(columns)
    candidates = {name: found for name, found in _labels(parameters).items() if name in observed}
    if stratum is not None and stratum not in candidates:
        raise InputError(
            unknown("stratum of both parameters and data", stratum, candidates), ["by"]
        )
    if not candidates:
        return Blocks(("all",), np.zeros(len(parameters), int), np.zeros(len(columns), int))
    chosen = stratum or max(candidates, key=lambda name: len(candidates[name]))
    index: dict[str | None, int] = {label: i for i, label in enumerate(candidates[chosen])}

    def owners(cells: Sequence[Cell]) -> Ints:
        return np.array([index.get(cell.label(chosen), len(index)) for cell in cells])

    return Blocks(tuple(candidates[chosen]), owners(parameters), owners(columns), chosen)


def columns_named(space: Space, name: str) -> Ints:
    """Where a parameter is in `theta`. A bare name stands for all of its strata."""
    cells = [parameter.cell for parameter in space.parameters]
    found = np.flatnonzero([name in (cell.name, cell.variable) for cell in cells])
    if not len(found):
        known = dict.fromkeys([*(cell.variable for cell in cells), *space.names])
        raise InputError(unknown("fitted parameter", name, known))
    return found


def _labels(cells: Sequence[Cell]) -> dict[str, dict[str, None]]:
    """Each stratum's labels, in the order they first appear."""
    found: dict[str, dict[str, None]] = {}
    for cell in cells:
        for stratum, label in cell.labels:
            found.setdefault(stratum, {})[label] = None
    return found
