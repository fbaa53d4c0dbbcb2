"""A network model as a process. A state is each node's time of infection, so far as it has come."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from epiarena.models.arrays import Floats, Ints
from epiarena.models.data import Cell, Data
from epiarena.models.interface import Process
from epiarena.models.kernels import families
from epiarena.models.meter import count_simulations
from epiarena.models.network.definition import Network
from epiarena.models.network.observations import Observation
from epiarena.models.network.simulator import advance, integrated, statuses
from epiarena.models.spread import COUNTS, EVENTS, READINGS


@dataclass(frozen=True, eq=False)
class CountedData(Data):
    """Events appear as counts since the row before, but their exact times are data too."""

    detail: bytes = b""

    def digest(self) -> str:
        return hashlib.sha256(super().digest().encode() + self.detail).hexdigest()


class NetworkProcess(Process):
    def __init__(self, network: Network, times: Floats) -> None:
        """`times` include that of every reading and count."""
        self._network, record = network, network.record
        self.variables = tuple(Cell("infected", (("node", node),)) for node in network.nodes)
        self._since = np.append(network.graph.start, times[:-1])
        owners, rows = record.owners, np.searchsorted(times, record.times)
        kinds = record.kinds[owners]
        values = np.tile(np.where(record.kinds == EVENTS, 0, np.nan), (len(times), 1))
        self._opens = np.tile(self._since[:, None], len(record.kinds))
        single = kinds != EVENTS
        values[rows[single], owners[single]] = record.values[single]
        self._opens[rows[single], owners[single]] = record.opens[single]
        np.add.at(values, (rows[~single], owners[~single]), 1)
        events = np.flatnonzero(~single)[np.argsort(rows[~single], kind="stable")]
        self._events = np.split(events, np.searchsorted(rows[events], np.arange(1, len(times))))
        self._owners = owners
        detail = np.append(record.times, record.opens).astype("<f8").tobytes()
        self.data = CountedData(times, network.columns, values, network.calendar, detail)

    def start(self, theta: Floats, particles: int, key: int) -> Floats:
        count_simulations(particles)
        return self._network.graph.first_cases(particles, np.random.default_rng(key)).T

    def weigh(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        network, observed = self._network, self.data.values[row]
        states = self._advance(states, parents, theta, row, key)
        ends, intensities = states[network.record.ends.T], network.intensities(theta)
        means = integrated(intensities, ends, self._opens[row], self.data.times[row])
        densities = -means
        for observation, units in network.blocks():
            seen = np.nan_to_num(observed[units, None], nan=1)
            if observation.kind == COUNTS:
                densities[units] += special.xlogy(seen, means[units]) - special.gammaln(seen + 1)
            elif observation.kind == READINGS and not np.isnan(observed[units]).all():
                arguments = self._arguments(observation, ends[:, units], theta, row)
                found = families.log_density(observation.family, seen, *arguments)
                densities[units] = self._checked(found, observation, theta)
        densities[np.isnan(observed)] = 0
        if len(marks := self._events[row]):
            owners = self._owners[marks]
            status = statuses(ends[:, owners], network.record.times[marks, None])
            with np.errstate(divide="ignore"):
                logs = np.log(intensities)[owners[:, None], status, np.arange(len(theta))]
            firsts = np.flatnonzero(np.diff(owners, prepend=-1))
            densities[owners[firsts]] += np.add.reduceat(logs, firsts)
        return states, densities

    def measure(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        states = self._advance(states, parents, theta, row, key)
        return states, self.observe(states, theta, row, key + 1)

    def read(self, states: Floats) -> Floats:
        return np.isfinite(states[:-1]).astype(float)

    def observe(self, states: Floats, theta: Floats, row: int, key: int | None) -> Floats:
        """One row's observations of histories that reach at least so far; no `key` gives means."""
        network = self._network
        ends, rng = states[network.record.ends.T], np.random.default_rng(key or 0)
        intensities = network.intensities(theta)
        values = integrated(intensities, ends, self._opens[row], self.data.times[row])
        for observation, units in network.blocks():
            family, arguments = "poisson", [values[units]]
            if observation.kind == READINGS:
                family = observation.family
                arguments = self._arguments(observation, ends[:, units], theta, row)
            if key is None:
                found = families.mean(family, *arguments)
            else:
                found = families.draw(family, int(rng.integers(2**63)), *arguments)
            values[units] = self._checked(found, observation, theta)
        return values

    def _advance(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> Floats:
        times, network = states.T if parents is None else states.T[parents], self._network
        since, until = self._since[row], self.data.times[row]
        return advance(network.graph, times, network.rates(theta), since, until, key).T

    def _arguments(
        self, observation: Observation, ends: Floats, theta: Floats, row: int
    ) -> list[Any]:
        status = statuses(ends, self.data.times[row])[:, None]
        tables = (argument.values(theta) for argument in observation.arguments)
        return [np.take_along_axis(table, status, axis=1)[:, 0] for table in tables]

    def _checked(self, values: Floats, observation: Observation, theta: Floats) -> Floats:
        for cell, run in np.argwhere(np.isnan(values)):
            raise self._network.space.fault(observation.demand(cell), theta[run % len(theta)])
        return values
