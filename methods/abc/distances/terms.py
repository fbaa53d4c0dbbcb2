"""How a distance is declared: a sum of terms, each a norm over chosen series and times."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.data import Cell, Data
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.schema import Section

Weight = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Summary = Literal["total", "mean", "sd", "peak", "peak_time", "last"]


class Term(Section):
    """The weighted sum, over the chosen columns, of a norm of simulated minus observed values."""

    series: list[str] | None = None
    """Observations, such as `deaths`, or single columns, such as `deaths[80+]`; by default all."""
    from_: float | date | str | None = Field(default=None, alias="from")
    until: float | date | str | None = None
    """The first and last rows to compare, both included."""
    weight: Weight | dict[str, Weight] = 1.0
    """One number, or numbers by series, column or stratum label, with 1 for the rest."""
    norm: Literal["euclidean", "manhattan", "maximum"] = "euclidean"
    transform: Literal["sqrt", "log1p"] | None = None
    """Applied to both sides first."""
    summaries: Annotated[list[Summary], Field(min_length=1)] | Callable[..., Any] | None = None
    """Compare these statistics of each column, or a function's, in place of the values."""
    scaled: bool = False
    """Divide each difference by a scale learned from prior simulations."""

    @field_validator("series", "summaries", mode="before", json_schema_input_type=list[str] | str)
    @classmethod
    def _one_or_several(cls, entry: Any) -> Any:
        return [entry] if isinstance(entry, str) else entry

    def select(self, data: Data) -> tuple[Ints, Bools]:
        """The chosen columns, and which of their values are compared, (times, columns)."""
        known = [name for cell in data.columns for name in (cell.variable, cell.name)]
        for name in self.series or ():
            if name not in known:
                raise InputError(unknown("series", name, known), ["series"])
        wanted = set(known if self.series is None else self.series)
        columns = np.flatnonzero([bool({c.variable, c.name} & wanted) for c in data.columns])
        with located("from"):
            first = -np.inf if self.from_ is None else data.calendar.reading_time(self.from_)
        with located("until"):
            last = np.inf if self.until is None else data.calendar.reading_time(self.until)
        inside = (first <= data.times) & (data.times <= last)
        compared = inside[:, None] & ~np.isnan(data.values[:, columns])
        if not compared.any():
            raise InputError("the data have no value in these series and times")
        return columns, compared

    def weights(self, cells: list[Cell]) -> Floats:
        given = self.weight
        if not isinstance(given, dict):
            return np.full(len(cells), given)
        if callable(self.summaries):
            raise InputError("a function's summaries take one weight", ["weight"])
        names = [[c.name, *(label for _, label in c.labels), c.variable] for c in cells]
        known = [name for choices in names for name in choices]
        for name in given:
            if name not in known:
                raise InputError(unknown("series or label", name, known), ["weight"])
        return np.array([next((given[n] for n in choices if n in given), 1) for choices in names])


Declaration = Annotated[list[Term], Field(min_length=1)] | Term | Callable[..., Any] | None
"""Terms, or a function of one simulated data set and the observed one; None for the default."""
