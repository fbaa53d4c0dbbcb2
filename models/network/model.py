"""A declared network model, behind the interface that methods use."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from epiarena.models.arrays import Bools, Floats
from epiarena.models.calendar import Moment
from epiarena.models.errors import InputError, UnsuitableError, require_known
from epiarena.models.frames import pd
from epiarena.models.interface import Capability, Chain, Model, Paths
from epiarena.models.meter import count_simulations
from epiarena.models.network.as_chain import MOST_NODES, NetworkChain
from epiarena.models.network.as_process import NetworkProcess
from epiarena.models.network.definition import Network
from epiarena.models.network.outbreaks import outbreak_record, outbreak_tables
from epiarena.models.network.simulator import advance
from epiarena.models.spread import EVENTS, Spread

_MOST_PERIODS = 100_000


class NetworkModel(Model):
    is_random = True

    def __init__(self, network: Network, periods: int, unfitted: Sequence[str]) -> None:
        """`unfitted` names the observations that have no data."""
        self.network, self._periods, self._unfitted = network, periods, tuple(unfitted)
        self.space, self.data = network.space, self._process.data

    @property
    def simulator(self) -> str:
        return "event by event on a network"

    def lacks(self, capability: Capability) -> str | None:
        if not self.network.observations:
            return "it has no observations or data"
        if self._unfitted:
            return f"there are no data for {self._unfitted[0]}"
        match capability:
            case Capability.SIMULATE | Capability.ADVANCE | Capability.FILTER | Capability.SPREAD:
                return None
            case Capability.CHAIN if (nodes := len(self.network.nodes)) > MOST_NODES:
                return f"its {nodes} nodes can be infected in too many combinations"
            case Capability.CHAIN:
                return None
        return "it is a network, in which each node is infected or not"

    def simulate(self, theta: Floats, key: int, noise: bool = True) -> Floats:
        return self._run(self._process, theta, key, noise)[1]

    def process(self, complete: bool = False) -> NetworkProcess:
        return self._process

    def chain(self) -> Chain:
        if self.lacks(Capability.CHAIN):
            raise self.refusal(Capability.CHAIN)
        return NetworkChain(self.network)

    def with_values(self, values: Floats) -> Model:
        raise UnsuitableError(
            "a network's data cannot be replaced or cut short by a table of values"
        )

    def resimulated(self, theta: Floats, key: int) -> Model:
        process, rng = self._process, np.random.default_rng(key)
        (history,), (observed,) = self._run(process, theta, int(rng.integers(2**63)), noise=True)
        record = outbreak_record(self.network, theta, history, process.data.times, observed, rng)
        model = NetworkModel(replace(self.network, record=record), self._periods, self._unfitted)
        model.given = self.given
        return model

    def spread(self) -> Spread:
        return self.network

    def paths(
        self,
        theta: Floats,
        key: int,
        variables: Sequence[str] | None = None,
        until: Moment | None = None,
    ) -> Paths:
        graph = self.network.graph
        known = ["infected", *(each.name for each in self.network.observations)]
        require_known("variable", variables or (), known)
        end = graph.end if until is None else self.data.calendar.end_of_run(until, graph.start)
        process = NetworkProcess(self.network, self._row_times(end))
        histories, observed = self._run(process, theta, key, noise=True)
        observed[:, ~self._reported(process)] = np.nan

        times = np.union1d(graph.start, process.data.times)
        infected = histories[:, None, :-1] <= times[:, None]
        padding = ((0, 0), (len(times) - len(process.data.times), 0), (0, 0))
        values = np.concatenate([infected, np.pad(observed, padding, constant_values=np.nan)], 2)
        cells = (*process.variables, *process.data.columns)
        kept = [i for i, cell in enumerate(cells) if cell.variable in (variables or known)]
        wanted = times <= end
        return Paths(times[wanted], tuple(cells[i] for i in kept), values[:, wanted][:, :, kept])

    def outbreak(
        self, at: Mapping[str, float] | None = None, seed: int = 0
    ) -> dict[str, pd.DataFrame]:
        """One simulated outbreak, with a table for each observation that can serve as its data.

        The table `infected` has the time of each infection.
        """
        process, rng = self._process, np.random.default_rng(seed)
        theta = self.space.point(at or {})[None]
        (history,), (observed,) = self._run(process, theta, int(rng.integers(2**63)), noise=True)
        observed[~self._reported(process)] = np.nan
        return outbreak_tables(self.network, theta, history, process.data.times, observed, rng)

    @cached_property
    def _process(self) -> NetworkProcess:
        return NetworkProcess(self.network, self._row_times(self.network.graph.end))

    def _row_times(self, until: float) -> Floats:
        """The times of readings and counts, and the ends of periods up to `end` and `until`."""
        graph, record = self.network.graph, self.network.record
        length = (graph.end - graph.start) / self._periods
        more = math.floor((until - graph.end) / length + 1e-9)
        if more > _MOST_PERIODS:
            raise InputError(f"that would take over {_MOST_PERIODS:,} periods to reach")
        given = np.union1d(record.times[record.kinds[record.owners] != EVENTS], [graph.end])
        even = graph.start + length * np.arange(1, self._periods + max(more, 0) + 1)
        nearest = given[np.minimum(np.searchsorted(given, even - 1e-9 * length), len(given) - 1)]
        return np.union1d(given, even[np.abs(even - nearest) > 1e-9 * length])

    def _reported(self, process: NetworkProcess) -> Bools:
        """Where the data have a value, or would have if they went on."""
        data = process.data
        unfitted = np.array([cell.variable in self._unfitted for cell in data.columns], bool)
        beyond = data.times[:, None] > self.network.graph.end
        return np.asarray(~np.isnan(data.values) | unfitted | beyond)

    def _run(
        self, process: NetworkProcess, theta: Floats, key: int, noise: bool
    ) -> tuple[Floats, Floats]:
        """Histories, (runs, size), and their observations, (runs, times, columns)."""
        graph, times, rng = self.network.graph, process.data.times, np.random.default_rng(key)
        count_simulations(len(theta))
        first, keys = graph.first_cases(len(theta), rng), rng.integers(2**63, size=len(times) + 1)
        rates = self.network.rates(theta)
        histories = advance(graph, first, rates, graph.start, times[-1], keys[-1])
        states = np.ascontiguousarray(histories.T)
        rows = [
            process.observe(states, theta, row, int(keys[row]) if noise else None)
            for row in range(len(times))
        ]
        return histories, np.stack(rows).transpose(2, 0, 1)
