"""What the driver is given: a compiled model, and the stretch of its schedule to cover."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiarena.models.arrays import Floats, Ints


class Machine(NamedTuple):
    """A compiled model, with its schedule and data."""

    interpreter: int
    expressions: int
    """The addresses of two C functions."""
    step: float
    code: Ints
    phases: Ints
    links: Ints
    tables: NDArray[np.uint64]
    fixed: Floats
    timed: Floats
    inputs: Ints
    """(row, column of theta); a column of -1 means the matching one of `input_values`."""
    input_values: Floats
    effects: Ints
    windows: Ints
    """(bit, first row, rows) of each count that is cleared as its window opens."""
    reported: Ints
    legs: NDArray[Any]
    observed: Floats
    additions: Ints
    """(first column, first row, rows) of what a reading adds to the totals of the period."""
    first_additions: Ints
    """Where each reading's additions start. Empty if the data are not summed over periods."""


class Job(NamedTuple):
    first_leg: int
    last_leg: int
    begins: bool
    """Whether to draw the starting states, or else take them from `states`."""
    reading: int
    """The phase that turns arguments into readings."""
    first_row: int
    """The data row that `readings` starts at, or -1 to add up all rows in one."""
    key: int
    particles: int
