"""An infection that spreads over a known graph, as a sampler of its history needs to see it.

A history is each node's time of infection: `start` for a first case, and infinity for a node that
escapes. One more node, the last, stands for the outside world and is always a first case.

The data are split into units, each of which depends on two nodes at most. A unit's status at a
time is 1 if its first end is infected by then, plus 2 if its second is.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Floats, Ints

READINGS, COUNTS, EVENTS = range(3)
"""Kinds of unit: values read at instants, numbers of events in periods, and times of events."""


class Graph(NamedTuple):
    start: float
    end: float
    sources: Ints
    """Of each edge, in rising order."""
    targets: Ints
    first_out: Ints
    """Where each node's edges begin."""
    incoming: Ints
    """The edges in order of target."""
    first_in: Ints
    known: Ints
    """The nodes that are certainly first cases, the outside included."""
    candidates: Ints
    """Unless there are none, exactly one of these is a first case too, each as likely."""

    @property
    def size(self) -> int:
        """The number of nodes, the outside included."""
        return len(self.first_out) - 1

    def first_cases(self, runs: int, rng: np.random.Generator) -> Floats:
        """Histories, (runs, size), in which nothing has spread yet."""
        times = np.full((runs, self.size), np.inf)
        times[:, self.known] = self.start
        if len(self.candidates):
            times[np.arange(runs), rng.choice(self.candidates, runs)] = self.start
        return times


class Record(NamedTuple):
    """The data. A mark is one reading, count or event; marks are in order of unit, then time."""

    kinds: Ints
    """Of each unit, in rising order."""
    ends: Ints
    """(units, 2); a unit that depends on one node has it twice."""
    first_mark: Ints
    times: Floats
    opens: Floats
    """When a count's period begins."""
    values: Floats
    units: Ints
    """The units that depend on each node in turn."""
    first_unit: Ints

    @property
    def owners(self) -> Ints:
        """Each mark's unit."""
        return np.repeat(np.arange(len(self.kinds)), np.diff(self.first_mark))


class Terms(NamedTuple):
    """All that depends on the parameters."""

    rates: Floats
    """Of transmission along each edge."""
    intensities: Floats
    """The rate of each unit's Poisson events, (units, statuses); zero for readings."""
    log_intensities: Floats
    log_readings: Floats
    """The log density of each mark that is a reading, (marks, statuses)."""


class Spread(ABC):
    """The graph, the data and their dependence on the parameters."""

    nodes: tuple[str, ...]
    """Without the outside."""
    graph: Graph
    record: Record

    @abstractmethod
    def each_terms(self, theta: Floats) -> list[Terms]:
        """The terms at each row of `theta`; a batch costs little more than one point."""

    def terms(self, point: Floats) -> Terms:
        return self.each_terms(point[None])[0]

    @abstractmethod
    def infect(
        self, first: Floats, rates: Floats, until: float, key: int, clocks: Floats | None = None
    ) -> Floats:
        """Histories that go on from the first cases in `first`, (runs, size).

        An edge transmits once its source has been infected for its clock divided by its rate.
        Clocks are exponential with mean 1, unless they are given as (runs, edges).
        """

    @abstractmethod
    def describe(self, mark: int) -> str:
        """One observation in words, for messages."""
