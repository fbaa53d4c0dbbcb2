"""Local moves on a network's history, each of which rescores only what it touches.

The ordering is that of the times. Redrawing one node's time moves it within the ordering, appends
it or drops it; a shift refines a time; a swap exchanges two neighbours; and where the first case
is unknown, another node can take its place.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epiarena.methods.ordering.network.densities import node_term, unit_term
from epiarena.models.arrays import Floats, Ints
from epiarena.models.kernels.bits import Key, subkey, uniform
from epiarena.models.kernels.compiling import inlined_routine, lean_kernel
from epiarena.models.spread import Graph, Record, Spread, Terms

CELLS = 48
"""A guide divides the window into this many cells, and has one more for escaping infection."""

_ESCAPE_WEIGHT = CELLS / 3
_BLIND_SHARE = 0.25
_SHORTEST_SHIFT = 1e-3


class Ledger(NamedTuple):
    """A history's log density, node by node and then unit by unit, with room to undo a move."""

    terms: Floats
    places: Ints
    before: Floats


def guide_heights(spread: Spread, terms: Terms) -> Floats:
    """The log-likelihood of each node's own data, were it infected in each cell: (size, cells)."""
    graph = spread.graph
    times, heights = np.full(graph.size, np.inf), np.zeros((graph.size, CELLS + 1))
    times[graph.known] = graph.start
    _fill_heights(graph, spread.record, terms, times, heights)
    heights -= heights.max(axis=1, keepdims=True)
    return heights


class Mover:
    """Moves histories towards their posterior, with the likelihood raised to given powers."""

    def __init__(self, spread: Spread, heights: Floats, hastings: bool = True) -> None:
        """Without `hastings` the moves are wrong, which shows that a test can tell."""
        self._spread, self._heights, self._hastings = spread, heights, float(hastings)
        size = spread.graph.size + len(spread.record.kinds)
        self._undo = np.empty(2 * size, np.int64), np.empty(2 * size)
        self._size = size
        self._guide: Floats = np.empty((len(heights), CELLS + 2))
        self._power: Floats = np.full(1, np.nan)

    def sweep(self, terms: Terms, histories: Floats, powers: Floats, key: int) -> Floats:
        """Change `histories` by one sweep at each power. Returns the log-likelihood after each."""
        ledgers = np.empty((len(histories), self._size))
        fits = np.empty((len(powers), len(histories)))
        model = self._spread.graph, self._spread.record, terms
        guide = self._heights, self._guide, self._power
        moves = self._hastings, powers, np.uint64(key)
        _sweeps(*model, *guide, *moves, histories, ledgers, *self._undo, fits)
        return fits


@lean_kernel
def _fill_heights(graph: Graph, record: Record, terms: Terms, times: Floats, out: Floats) -> None:
    for node in range(len(times)):
        kept = times[node]
        for cell in range(CELLS + 1):
            times[node] = _time_in(graph, cell, 0.5)
            for place in range(record.first_unit[node], record.first_unit[node + 1]):
                out[node, cell] += unit_term(graph, record, terms, times, record.units[place])
        times[node] = kept


@inlined_routine
def _fill_guide(heights: Floats, power: float, guide: Floats) -> None:
    """Cumulative chances of each node's cells. A share ignores the data, to reach everywhere."""
    for node in range(len(heights)):
        guide[node, 0] = 0.0
        for cell in range(CELLS + 1):
            weight = _ESCAPE_WEIGHT if cell == CELLS else 1.0
            guide[node, cell + 1] = guide[node, cell] + weight * math.exp(
                power * heights[node, cell]
            )
        scale = (1 - _BLIND_SHARE) / guide[node, CELLS + 1]
        for cell in range(CELLS + 1):
            guide[node, cell] *= scale
            guide[node, cell] += _BLIND_SHARE * cell / (CELLS + _ESCAPE_WEIGHT)
        guide[node, CELLS + 1] = 1.0


@inlined_routine
def _time_in(graph: Graph, cell: int, share: float) -> float:
    if cell == CELLS:
        return math.inf
    return graph.start + (cell + share) / CELLS * (graph.end - graph.start)


@inlined_routine
def _guided(graph: Graph, guide: Floats, node: int, level: float) -> float:
    """The time at which a node's guide reaches `level`."""
    low, high = 0, CELLS + 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if guide[node, middle] < level else (low, middle)
    share = (level - guide[node, low]) / (guide[node, low + 1] - guide[node, low])
    return _time_in(graph, low, share)


@inlined_routine
def _guide_density(graph: Graph, guide: Floats, node: int, time: float) -> float:
    if time > graph.end:
        return float(1 - guide[node, CELLS])
    per_time = CELLS / (graph.end - graph.start)
    cell = min(int((time - graph.start) * per_time), CELLS - 1)
    return float(guide[node, cell + 1] - guide[node, cell]) * per_time


@inlined_routine
def _attempt(
    model: tuple[Graph, Record, Terms],
    times: Floats,
    ledger: Ledger,
    nodes: tuple[int, int],
    proposed: tuple[float, float],
    power: float,
    threshold: float,
) -> None:
    """Give two nodes new times, or one node twice, if the log target rises by over `threshold`."""
    graph, record, terms = model
    before = times[nodes[0]], times[nodes[1]]
    times[nodes[0]], times[nodes[1]] = proposed
    rise, logged = 0.0, 0
    for which in range(1 if nodes[0] == nodes[1] else 2):
        node, earliest = nodes[which], min(before[which], proposed[which])
        for edge in range(graph.first_out[node] - 1, graph.first_out[node + 1]):
            other = node if edge < graph.first_out[node] else graph.targets[edge]
            if rise > -math.inf and (other == node or times[other] > earliest):
                term = node_term(graph, terms.rates, times, other)
                rise += term - ledger.terms[other]
                logged = _enter(ledger, logged, other, term)
        for place in range(record.first_unit[node], record.first_unit[node + 1]):
            if rise > -math.inf:
                term = unit_term(graph, record, terms, times, record.units[place])
                rise += power * (term - ledger.terms[len(times) + record.units[place]])
                logged = _enter(ledger, logged, len(times) + record.units[place], term)
    if not rise > threshold:
        times[nodes[0]], times[nodes[1]] = before
        for entry in range(logged - 1, -1, -1):
            ledger.terms[ledger.places[entry]] = ledger.before[entry]


@inlined_routine
def _enter(ledger: Ledger, logged: int, place: int, term: float) -> int:
    ledger.places[logged], ledger.before[logged] = place, ledger.terms[place]
    ledger.terms[place] = term
    return logged + 1


@inlined_routine
def _sweep(
    model: tuple[Graph, Record, Terms],
    guide: Floats,
    hastings: float,
    power: float,
    key: Key,
    times: Floats,
    ledger: Ledger,
) -> None:
    """For each node in turn: a redraw, a shift and a swap, or a turn as the first case."""
    graph, first = model[0], -1
    for place in range(len(graph.candidates)):
        first = graph.candidates[place] if times[graph.candidates[place]] == graph.start else first
    for turn in range(4 * (len(times) - 1)):
        node, move, stream = turn >> 2, turn & 3, subkey(key, turn)
        other, level, ratio = node, uniform(stream, 0), 1.0
        if move == 3:
            if first < 0:
                continue
            node, other = graph.candidates[int(uniform(stream, 1) * len(graph.candidates))], first
        time = new = others = times[node]
        if time == graph.start:
            continue
        if move == 0:
            new = others = _guided(graph, guide, node, level)
        elif move == 1:
            reach = (graph.end - graph.start) * _SHORTEST_SHIFT ** uniform(stream, 1)
            new = others = time + reach * (level - 0.5)
            if not graph.start < new <= graph.end:
                continue
        elif move == 2:
            edge = graph.first_out[node] + int(
                level * (graph.first_out[node + 1] - graph.first_out[node])
            )
            if edge == graph.first_out[node + 1] or times[graph.targets[edge]] == graph.start:
                continue
            other = graph.targets[edge]
            new = times[other]
        else:
            new, others = graph.start, _guided(graph, guide, other, level)
        if new == time:
            continue
        if move == 0 or move == 3:
            ratio = _guide_density(graph, guide, other, others)
            ratio /= _guide_density(graph, guide, node, time)
        threshold = math.log(uniform(stream, 2) * (ratio if hastings else 1.0))
        _attempt(model, times, ledger, (node, other), (new, others), power, threshold)
        first = node if times[node] == graph.start else first


@lean_kernel
def _sweeps(
    graph: Graph,
    record: Record,
    terms: Terms,
    heights: Floats,
    guide: Floats,
    guide_power: Floats,
    hastings: float,
    powers: Floats,
    key: Key,
    histories: Floats,
    ledgers: Floats,
    places: Ints,
    before: Floats,
    fits: Floats,
) -> None:
    runs, size = histories.shape
    for run in range(runs):
        for node in range(size):
            ledgers[run, node] = node_term(graph, terms.rates, histories[run], node)
        for unit in range(len(record.kinds)):
            ledgers[run, size + unit] = unit_term(graph, record, terms, histories[run], unit)
    for step in range(len(powers)):
        if powers[step] != guide_power[0]:
            guide_power[0] = powers[step]
            _fill_guide(heights, powers[step], guide)
        for run in range(runs):
            ledger, stream = Ledger(ledgers[run], places, before), subkey(key, step * runs + run)
            model = graph, record, terms
            _sweep(model, guide, hastings, powers[step], stream, histories[run], ledger)
            fits[step, run] = 0.0
            for place in range(size, ledgers.shape[1]):
                fits[step, run] += ledgers[run, place]
