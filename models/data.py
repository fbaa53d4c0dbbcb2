"""Observations, as every method sees them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.frames import pd

Strata = Mapping[str, Sequence[str]]
"""The labels of each stratum."""


@dataclass(frozen=True)
class Cell:
    """One number of a variable or parameter that strata may split, such as `deaths[80+]`."""

    variable: str
    labels: tuple[tuple[str, str], ...] = ()
    """(stratum, label) for each stratum that splits the variable."""

    @property
    def name(self) -> str:
        if not self.labels:
            return self.variable
        return f"{self.variable}[{','.join(label for _, label in self.labels)}]"

    def label(self, stratum: str) -> str | None:
        return dict(self.labels).get(stratum)


def cells_of(variable: str, by: Iterable[str], strata: Strata) -> list[Cell]:
    """Every cell of a variable split `by` some of the strata, the last of them changing fastest."""
    choices = [[(stratum, label) for label in strata[stratum]] for stratum in by]
    return [Cell(variable, labels) for labels in product(*choices)]


@dataclass(frozen=True, eq=False)
class Data:
    """A row for each observation time and a column for each observed cell. NaN means missing."""

    times: Floats
    columns: tuple[Cell, ...]
    values: Floats
    calendar: Calendar = field(default_factory=Calendar)

    def digest(self) -> str:
        """A SHA-256 hash of what the data say, whatever file they came from."""
        labels = [*map(self.calendar.label, self.times), *(cell.name for cell in self.columns)]
        values = np.where(np.isnan(self.values), np.nan, self.values + 0.0).astype("<f8")
        return hashlib.sha256("\n".join(labels).encode() + values.tobytes()).hexdigest()

    def describe(self, row: int, column: int) -> str:
        """One observation in words, for messages."""
        name, label = self.columns[column].name, self.calendar.label(self.times[row])
        when = "on" if self.calendar.origin else "at time"
        return f"{name} = {self.values[row, column]:.12g} {when} {label}"

    def to_frame(self) -> pd.DataFrame:
        index = pd.Index([self.calendar.moment(time) for time in self.times], name="time")
        return pd.DataFrame(self.values, index, [cell.name for cell in self.columns])
