"""A network model as a Markov chain on the sets of infected nodes.

Times of events are data like any other: each is a row whose density is the rate, and between rows
a state's likelihood decays at its total rate. For counts, the state also tallies each unit's
events in its period, and an event beyond the observed number is a decay.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from epiarena.models.arrays import Floats, Ints
from epiarena.models.data import Cell, Data
from epiarena.models.interface import Chain, Leg
from epiarena.models.network.definition import Network
from epiarena.models.spread import COUNTS, EVENTS, READINGS, Terms

MOST_NODES = 40


@dataclass(frozen=True, eq=False)
class MarkRows(Data):
    """A row for each distinct time, and a column for each of the marks that share it."""

    words: Callable[[int], str] = str

    def describe(self, row: int, column: int) -> str:
        return self.words(int(self.values[row, column]))


class NetworkChain(Chain):
    def __init__(self, network: Network) -> None:
        self._network, record, nodes = network, network.record, len(network.nodes)
        self._owners = record.owners
        self._kinds = record.kinds[self._owners]
        self._counted = np.unique(self._owners[self._kinds == COUNTS])
        self._timed = np.flatnonzero(record.kinds == EVENTS)
        self._terms = lru_cache(maxsize=16)(lambda theta: network.terms(np.frombuffer(theta)))

        tallies = [network.columns[unit] for unit in self._counted]
        self.variables = (*(Cell("infected", (("node", x),)) for x in network.nodes), *tallies)
        self.events = (*(Cell("infection", (("node", x),)) for x in network.nodes), *tallies)
        self.changes = np.eye(nodes + len(tallies), dtype=np.int64)
        self.sources = np.full(len(self.events), -1)
        self.step, self.steady = None, not tallies

        self._times = np.union1d(record.times, [network.graph.end])
        self._since = np.append(network.graph.start, self._times[:-1])
        rows = np.searchsorted(self._times, record.times)
        order = np.argsort(rows, kind="stable")
        self._marks = np.split(order, np.searchsorted(rows[order], np.arange(1, len(self._times))))
        values = np.full((len(self._times), max(1, *map(len, self._marks))), np.nan)
        for row, marks in enumerate(self._marks):
            values[row, : len(marks)] = marks
        columns = (Cell("mark"),) * values.shape[1]
        self.finer_data = MarkRows(self._times, columns, values, network.calendar, network.describe)
        self._width = values.shape[1]

    def initial(self, theta: Floats) -> tuple[Ints, Floats]:
        graph = self._network.graph
        states = np.zeros((max(len(graph.candidates), 1), len(self.variables)), np.int64)
        states[:, graph.known[:-1]] = 1
        states[np.arange(len(graph.candidates)), graph.candidates] = 1
        return states, np.full(len(states), 1 / len(states))

    def legs(self, row: int) -> Sequence[Leg]:
        record, since, until = self._network.record, self._since[row], self._times[row]
        counts = np.flatnonzero(self._kinds == COUNTS)
        opens, closes = record.opens[counts], record.times[counts]
        edges = np.union1d([since, until], opens[(since < opens) & (opens < until)])
        tallies = self._tally_of(self._owners[counts])
        return [Leg(a, b, np.unique(tallies[closes == a])) for a, b in pairwise(edges.tolist())]

    def rates(self, states: Ints, theta: Floats, time: float) -> Floats:
        graph, nodes, terms = self._network.graph, len(self._network.nodes), self._at(theta)
        shape = (graph.size, nodes)
        matrix = sparse.coo_array((terms.rates, (graph.sources, graph.targets)), shape).toarray()
        infected = states[:, :nodes]
        rates = (infected @ matrix[:-1] + matrix[-1]) * (1 - infected)
        if self.steady:
            return np.asarray(rates)
        intensities, wanted = self._counting(states, terms, time)
        return np.hstack([rates, intensities * (states[:, nodes:] < wanted)])

    def decay(self, states: Ints, theta: Floats, time: float) -> Floats:
        """The part that all states share is left to `log_densities`."""
        terms, decay = self._at(theta), np.zeros(len(states))
        for unit in self._timed:
            own = terms.intensities[unit]
            decay += (own - own.min())[self._statuses(states, unit)]
        if not self.steady:
            intensities, wanted = self._counting(states, terms, time)
            decay += np.sum(intensities * (states[:, len(self._network.nodes) :] >= wanted), axis=1)
        return decay

    def log_densities(self, states: Ints, theta: Floats, row: int) -> Floats:
        terms, densities = self._at(theta), np.zeros((len(states), self._width))
        for column, mark in enumerate(self._marks[row]):
            unit = self._owners[mark]
            if self._kinds[mark] == COUNTS:
                met = states[:, self._tally_of(unit)] == self._network.record.values[mark]
                densities[~met, column] = -np.inf
            else:
                densities[:, column] = self._by_status(terms, mark)[self._statuses(states, unit)]
        densities[:, 0] -= self._shared_decay(terms, row)
        return densities

    def log_ceiling(self, theta: Floats, row: int) -> float:
        terms, marks = self._at(theta), self._marks[row]
        highest = [self._by_status(terms, x).max() for x in marks if self._kinds[x] != COUNTS]
        return float(sum(highest)) - self._shared_decay(terms, row)

    def _at(self, theta: Floats) -> Terms:
        return self._terms(np.asarray(theta, float).tobytes())

    def _by_status(self, terms: Terms, mark: int) -> Floats:
        if self._kinds[mark] == READINGS:
            return np.asarray(terms.log_readings[mark])
        return np.asarray(terms.log_intensities[self._owners[mark]])

    def _shared_decay(self, terms: Terms, row: int) -> float:
        least = terms.intensities[self._timed].min(axis=1).sum()
        return float(least * (self._times[row] - self._since[row]))

    def _statuses(self, states: Ints, units: Ints | np.integer) -> Ints:
        ends = self._network.record.ends[units]
        return np.asarray(states[:, ends[..., 0]] + 2 * states[:, ends[..., 1]])

    def _tally_of(self, units: Ints) -> Ints:
        return np.asarray(len(self._network.nodes) + np.searchsorted(self._counted, units))

    def _counting(self, states: Ints, terms: Terms, time: float) -> tuple[Floats, Floats]:
        """Each tally's rate, which is zero outside its periods, and the count it has to reach."""
        record, wanted = self._network.record, np.full(len(self._counted), np.nan)
        running = (self._kinds == COUNTS) & (record.opens <= time) & (time < record.times)
        wanted[np.searchsorted(self._counted, self._owners[running])] = record.values[running]
        intensities = terms.intensities[self._counted, self._statuses(states, self._counted)]
        return intensities * ~np.isnan(wanted), wanted
