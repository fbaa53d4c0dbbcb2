"""A jump process that a method's compiled code can question, one state at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.compartments.simulators.calling import call
from epiarena.models.errors import ModelError
from epiarena.models.interface import Leg
from epiarena.models.kernels.compiling import inlined_routine


class Request(IntEnum):
    """What `ask` can have done to a workspace, and what its argument means."""

    PARAMETERS = 0
    """Take up `theta`. One of the next two must follow before any rates are asked for."""
    START = 1
    """(key): draw the starting `state`. The same key and parameters give the same one."""
    ENTER = 2
    """(leg): make that leg's rates the current ones."""
    VERIFY = 3
    """Find the fault, after `update_rates` failed or gave one that is negative or not finite."""
    DENSITIES = 4
    """(leg): set `readings` to the log densities of the row that ends it; zero where missing."""
    MEANS = 5
    """(leg): set `readings` to that row's expected values."""


class Workspace(NamedTuple):
    """One thread's means of questioning a model."""

    theta: Floats
    state: Floats
    rates: Floats
    readings: Floats
    # The rest is the model's own business.
    addresses: tuple[int, int]
    numbers: Floats
    indices: Ints


class Jumps(ABC):
    """The hidden process as a sequence of events in continuous time."""

    changes: Ints
    """What each kind of event adds to the state, (kinds, variables)."""
    legs: Sequence[Leg]
    """From the start to the last data row. A leg may have no length."""
    rows: Ints
    """The data row that is read as each leg ends, or -1."""
    start_varies: bool
    """Whether the starting state is random or depends on fitted parameters."""

    @abstractmethod
    def workspace(self) -> Workspace: ...

    @abstractmethod
    def fault(self, workspace: Workspace, status: int) -> ModelError:
        """What went wrong in the request that returned `status`, which must be the last made."""


@inlined_routine
def ask(workspace: Workspace, request: int, argument: int) -> int:
    """For kernels, on a workspace whose arrays are pointers. Returns 0 unless there is a fault."""
    given = np.int64(request), np.int64(argument), workspace.numbers, workspace.indices
    return call(workspace.addresses[0], given)


@inlined_routine
def update_rates(workspace: Workspace) -> bool:
    """Likewise, set `rates` to each kind's total rate in `state`: zero if it cannot happen."""
    return call(workspace.addresses[1], (workspace.numbers, workspace.indices)) == 0
