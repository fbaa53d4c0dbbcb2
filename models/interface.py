"""What a model offers to methods. No method knows more about a model than is written here.

`theta` has shape (runs, parameters). A `key` is a whole number below 2**63 that fixes every
random draw of the call, however many threads share the work; give each call a fresh one.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.calendar import Moment
from epiarena.models.data import Cell, Data
from epiarena.models.errors import UnsuitableError
from epiarena.models.space import Space
from epiarena.models.spread import Spread

if TYPE_CHECKING:
    from epiarena.models.jumps import Jumps


class Capability(Enum):
    """Something a method may need. Each value completes "the model cannot ..."."""

    SIMULATE = "simulate data"
    """`Model.simulate`."""
    ADVANCE = "be advanced from one observation to the next"
    """`Model.process`, for `Process.measure` at least."""
    FILTER = "be run through a particle filter"
    """`Model.process`, random and with `Process.weigh`."""
    SCORE = "score one trajectory against the data"
    """`Model.score`."""
    ODE = "be fitted as an ODE"
    """`Model.deterministic`, which offers SCORE."""
    CHAIN = "be written as a Markov chain on whole numbers"
    """`Model.chain`."""
    SPREAD = "be written as an infection that spreads over a graph"
    """`Model.spread`."""
    JUMPS = "be followed event by event"
    """`Model.jumps`."""


class Process(ABC):
    """The hidden process as a batch of states that advance from one data row to the next.

    A batch is an array with particles on its last axis; what its rows hold is the model's own
    business. `theta` has one row for each particle, or a single row that all share. `parents`
    says which of the given particles each new one continues; None means each continues itself.
    """

    data: Data
    """The columns that this process scores, at all of the model's times."""
    variables: tuple[Cell, ...]
    """What `read` gives."""

    @abstractmethod
    def start(self, theta: Floats, particles: int, key: int) -> Floats:
        """Draw states at the model's start."""

    @abstractmethod
    def weigh(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        """Advance to data row `row` from the one before.

        Returns the new states and the log densities of that row, (columns, particles), which
        are 0 where a value is missing.
        """

    @abstractmethod
    def measure(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        """As `weigh`, but with simulated observations in place of log densities."""

    @abstractmethod
    def read(self, states: Floats) -> Floats:
        """The values of `variables`, (variables, particles)."""

    def parts(self) -> Sequence[Process]:
        """Processes that are independent given `theta`, and whose likelihoods multiply to ours."""
        return [self]

    @property
    def influences(self) -> Ints | None:
        """The parameters that can affect this process, or None if any can."""
        return None

    @property
    def starting_only(self) -> Ints:
        """The parameters that affect nothing but `start`."""
        return np.empty(0, np.int64)


class Leg(NamedTuple):
    """A stretch of time over which a chain's rates depend on its state alone."""

    start: float
    end: float
    cleared: Ints
    """Columns of the state that are set to zero as the leg begins: counts of recent events."""


class Chain(ABC):
    """The hidden process as a Markov chain. States have shape (count, len(variables)).

    Here `theta` is one point, of shape (parameters,).
    """

    variables: tuple[Cell, ...]
    events: tuple[Cell, ...]
    changes: Ints
    """What each event adds to the state, (events, variables)."""
    sources: Ints
    """The column that each event takes a person from, or -1 for an arrival from outside."""
    step: float | None
    """None in continuous time. Otherwise each leg is one step, in which everyone in a column
    leaves it by competing hazards fixed at the step's start, and arrivals are Poisson."""
    steady: bool = False
    """Whether `rates` and `decay` are the same in every leg, so that one evaluation serves."""
    finer_data: Data | None = None
    """The rows that `legs` and `log_densities` refer to, if they are not the model's own."""

    @abstractmethod
    def initial(self, theta: Floats) -> tuple[Ints, Floats]:
        """The possible starting states and their probabilities."""

    @abstractmethod
    def legs(self, row: int) -> Sequence[Leg]:
        """The way to data row `row` from the one before."""

    @abstractmethod
    def rates(self, states: Ints, theta: Floats, time: float) -> Floats:
        """Each event's total rate, (count, events), in the leg that starts at `time`."""

    @abstractmethod
    def log_densities(self, states: Ints, theta: Floats, row: int) -> Floats:
        """The log density of each column of data row `row`, (count, columns); 0 where missing."""

    def log_ceiling(self, theta: Floats, row: int) -> float:
        """A number that no state's total log density of data row `row` exceeds.

        Zero is true of counts, and a closer bound lets more states be dropped. Infinity means
        that none is known.
        """
        return 0.0

    def decay(self, states: Ints, theta: Floats, time: float) -> Floats | None:
        """The rate at which each state loses likelihood, for data that are times of events."""
        return None


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated histories."""

    times: Floats
    cells: tuple[Cell, ...]
    values: Floats
    """(runs, times, cells), with NaN where a cell has no value at a time."""


class Model(ABC):
    """A process, its priors and its data. Override the operations that `lacks` says are on offer.

    A model is plain data: it can be sent to another process, and compiles there on first use.
    """

    space: Space
    data: Data
    is_random: bool
    """Whether the hidden process is random, observation noise apart."""
    strata: tuple[str, ...] = ()
    """What the population is split by, such as "age"."""
    given: object = None
    """What one of our own models was made from, by which a checkpoint knows it."""

    @property
    @abstractmethod
    def simulator(self) -> str:
        """How the process is simulated, such as "event by event"; recorded with each result."""

    @property
    def has_noise(self) -> bool:
        """Whether two data sets simulated at one point can differ."""
        return True

    @abstractmethod
    def lacks(self, capability: Capability) -> str | None:
        """Why the model does not offer `capability`, or None if it does."""

    def simulate(self, theta: Floats, key: int, noise: bool = True) -> Floats:
        """One data set for each row of `theta`, (runs, times, columns).

        Without `noise`, each observation is replaced by its mean given the hidden path.
        """
        raise self.refusal(Capability.SIMULATE)

    def process(self, complete: bool = False) -> Process:
        """With `complete`, the states also keep what cannot affect the data."""
        raise self.refusal(Capability.ADVANCE)

    def score(self, theta: Floats, key: int) -> Floats:
        """Each data column's log-likelihood on one trajectory a row of `theta`, (runs, columns)."""
        raise self.refusal(Capability.SCORE)

    def deterministic(self) -> Model:
        """The same model with its ODE for a process; itself if that is what it is."""
        raise self.refusal(Capability.ODE)

    def chain(self) -> Chain:
        raise self.refusal(Capability.CHAIN)

    def spread(self) -> Spread:
        raise self.refusal(Capability.SPREAD)

    def jumps(self) -> Jumps:
        raise self.refusal(Capability.JUMPS)

    def paths(
        self,
        theta: Floats,
        key: int,
        variables: Sequence[str] | None = None,
        until: Moment | None = None,
    ) -> Paths:
        """Histories of the named variables, or of all: hidden ones and noisy observations."""
        raise self.refusal(Capability.SIMULATE)

    def with_values(self, values: Floats) -> Model:
        """The same model with other data, in the same rows and columns.

        Override this if anything but `data` holds them, or was worked out from them.
        """
        other = copy.copy(self)
        other.data = replace(self.data, values=values)
        return other

    def resimulated(self, theta: Floats, key: int) -> Model:
        """The same model with one simulation for its data, gaps kept. `theta` has one row."""
        simulated = self.simulate(theta, key)[0]
        return self.with_values(np.where(np.isnan(self.data.values), np.nan, simulated))

    def until(self, time: float) -> Model:
        """The same model with no data after `time`.

        Where it can, a model drops the later rows, or adds empty ones at the usual spacing to
        reach `time`. Otherwise it keeps its rows and empties the later ones.
        """
        later = self.data.times[:, None] > time
        return self.with_values(np.where(later, np.nan, self.data.values))

    def refusal(self, capability: Capability) -> UnsuitableError:
        reason = self.lacks(capability) or "it does not implement this"
        return UnsuitableError(f"the model cannot {capability.value}: {reason}")
