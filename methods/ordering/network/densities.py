"""The density of a network's history, and of the data given it, one node or unit at a time."""

from __future__ import annotations

import math

import numpy as np

from epiarena.models.arrays import Bools, Floats
from epiarena.models.kernels.bits import Key, uniform
from epiarena.models.kernels.compiling import inlined_routine, lean_kernel
from epiarena.models.spread import EVENTS, READINGS, Graph, Record, Spread, Terms

IMPOSSIBLE = -1e9
"""Stands for the log of zero in one observation. More is charged the further in time a history is
from explaining it, so that a search is drawn towards one that explains everything."""
_STEEPNESS = 1e3


def log_densities(spread: Spread, terms: Terms, histories: Floats) -> tuple[Floats, Floats]:
    """Of each history, (runs, size), given its first cases; and of the data given it."""
    priors, fits = np.empty((2, len(histories)))
    _totals(spread.graph, spread.record, terms, histories, priors, fits)
    return priors, fits


def log_likelihoods(spread: Spread, terms: Terms, histories: Floats) -> Floats:
    """Of the data given each history, with minus infinity where they are impossible."""
    fits = np.empty(len(histories))
    _totals(spread.graph, spread.record, terms, histories, fits[:0], fits)
    return np.where(is_possible(fits), fits, -np.inf)


def is_possible(fits: Floats) -> Bools:
    return fits > IMPOSSIBLE / 2


def unexplained(spread: Spread, terms: Terms, history: Floats) -> str:
    """The first observation that a history makes impossible."""
    record, owners = spread.record, spread.record.owners
    ends = history[record.ends[owners].T]
    status = (ends[0] <= record.times) + 2 * (ends[1] <= record.times)
    logs = np.where(record.values > 0, terms.log_intensities[owners, status], 0)
    readings = np.arange(len(terms.log_readings))
    logs[readings] = terms.log_readings[readings, status[readings]]
    return spread.describe(int(np.lexsort((record.times, logs > IMPOSSIBLE))[0]))


@inlined_routine
def node_term(graph: Graph, rates: Floats, times: Floats, node: int) -> float:
    """The log density of escaping the infected neighbours until the node's time, and no longer."""
    if times[node] == graph.start:
        return 0.0
    until, hazard, exposure = min(times[node], graph.end), 0.0, 0.0
    for place in range(graph.first_in[node], graph.first_in[node + 1]):
        edge = graph.incoming[place]
        spell = until - times[graph.sources[edge]]
        if spell > 0:
            hazard += rates[edge]
            exposure += rates[edge] * spell
    return (math.log(hazard) if times[node] <= graph.end else 0.0) - exposure


@inlined_routine
def unit_term(graph: Graph, record: Record, terms: Terms, times: Floats, unit: int) -> float:
    """The log density of one unit's data, spell by spell between its ends' infections."""
    one, other = times[record.ends[unit, 0]], times[record.ends[unit, 1]]
    changes = -math.inf, min(one, other), max(one, other), math.inf
    statuses, kind = (0, 1 if one < other else 2, 3), record.kinds[unit]
    first, last, total = record.first_mark[unit], record.first_mark[unit + 1], 0.0
    if kind == EVENTS:
        total -= _mean(terms.intensities, unit, changes, statuses, graph.start, graph.end)
    for spell in range(3):
        since, until, status = changes[spell], changes[spell + 1], statuses[spell]
        after = first if since == until else _first_from(record.times, first, last, until)
        # All of a spell's events are scored at once.
        for mark in range(first, min(first + 1, after) if kind == EVENTS else after):
            latest = record.times[after - 1] if kind == EVENTS else record.opens[mark]
            if kind == EVENTS:
                term = (after - first) * terms.log_intensities[unit, status]
            elif kind == READINGS:
                term = terms.log_readings[mark, status]
            else:
                count, close = record.values[mark], record.times[mark]
                mean = _mean(terms.intensities, unit, changes, statuses, latest, close)
                term = (count * math.log(mean) if count else 0.0) - mean - math.lgamma(count + 1)
            if term == -math.inf:
                window = graph.end - graph.start
                gap = min(min(until, graph.end + window / 4) - record.times[mark], latest - since)
                term = IMPOSSIBLE * (1 + _STEEPNESS * max(gap, 0.0) / window)
            total += term
        first = after
    return total


@inlined_routine
def _first_from(times: Floats, low: int, high: int, time: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times[middle] < time else (low, middle)
    return low


@inlined_routine
def _mean(
    rates: Floats,
    unit: int,
    changes: tuple[float, ...],
    statuses: tuple[int, ...],
    since: float,
    until: float,
) -> float:
    first, second = min(max(changes[1], since), until), min(max(changes[2], since), until)
    mean = rates[unit, 0] * (first - since) + rates[unit, statuses[1]] * (second - first)
    return float(mean + rates[unit, 3] * (until - second))


@lean_kernel
def _totals(
    graph: Graph, record: Record, terms: Terms, histories: Floats, priors: Floats, fits: Floats
) -> None:
    for run in range(len(histories)):
        times, fits[run] = histories[run], 0.0
        for unit in range(len(record.kinds)):
            fits[run] += unit_term(graph, record, terms, times, unit)
        if len(priors):
            priors[run] = 0.0
            for node in range(len(times)):
                priors[run] += node_term(graph, terms.rates, times, node)


@lean_kernel
def draw_clocks(
    graph: Graph, rates: Floats, times: Floats, key: Key, clocks: Floats, blame: Floats
) -> None:
    """Draw the edges' clocks given a history: one rang at each infection, and the rest had not.

    Each edge's chance of having been the one is added to `blame`.
    """
    for node in range(len(times)):
        until, hazard = min(times[node], graph.end), 0.0
        first, last = graph.first_in[node], graph.first_in[node + 1]
        for place in range(first, last):
            edge = graph.incoming[place]
            hazard += rates[edge] if times[graph.sources[edge]] < until else 0.0
        left = uniform(key, len(clocks) + node) * hazard
        for place in range(first, last):
            edge = graph.incoming[place]
            spell, rang = max(until - times[graph.sources[edge]], 0.0), False
            if spell > 0 and times[node] <= graph.end:
                blame[edge] += rates[edge] / hazard
                rang = 0 <= left < rates[edge]
                left -= rates[edge]
            clocks[edge] = rates[edge] * spell - (0.0 if rang else math.log(uniform(key, edge)))
