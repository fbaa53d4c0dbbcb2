"""The compiled simulator: an infection arrives at each node by its quickest path."""

from __future__ import annotations

import math

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.kernels.bits import Key, subkey, uniform
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.spread import Graph


def advance(
    graph: Graph,
    times: Floats,
    rates: Floats,
    since: float,
    until: float,
    key: int,
    clocks: Floats | None = None,
) -> Floats:
    """Continue histories, (runs, size), that are known up to `since`.

    `rates` is (runs or 1, edges). Waiting times have no memory, so clocks start afresh.
    """
    times, rates = np.array(times, order="C"), np.ascontiguousarray(rates)
    clocks = np.empty((0, 0)) if clocks is None else clocks
    queue, queued = np.zeros((2, graph.size), np.int64)
    _spread(
        graph.first_out,
        graph.targets,
        rates,
        clocks,
        (float(since), float(until)),
        np.uint64(key),
        times,
        queue,
        queued,
    )
    return times


@lean_kernel
def _spread(
    first_out: Ints,
    targets: Ints,
    rates: Floats,
    clocks: Floats,
    span: tuple[float, float],
    key: Key,
    times: Floats,
    queue: Ints,
    queued: Ints,
) -> None:
    """A node is queued again whenever its time improves; an edge's draw is the same each visit."""
    since, until = span
    size = times.shape[1]
    for run in range(len(times)):
        own, stream, head, waiting = min(run, len(rates) - 1), subkey(key, run), 0, 0
        for node in range(size):
            if times[run, node] <= since:
                queue[waiting], queued[node] = node, 1
                waiting += 1
        while waiting:
            source = queue[head]
            head, waiting, queued[source] = (head + 1) % size, waiting - 1, 0
            begun = max(times[run, source], since)
            for edge in range(first_out[source], first_out[source + 1]):
                target = targets[edge]
                if times[run, target] <= begun or rates[own, edge] == 0:
                    continue
                clock = clocks[run, edge] if len(clocks) else -math.log(uniform(stream, edge))
                arrival = begun + clock / rates[own, edge]
                if arrival <= until and arrival < times[run, target]:
                    times[run, target] = arrival
                    if not queued[target]:
                        queue[(head + waiting) % size], queued[target] = target, 1
                        waiting += 1


def integrated(intensities: Floats, ends: Floats, opens: Floats, close: float) -> Floats:
    """Expected events up to `close`, (units, runs), given the ends' times, (2, units, runs)."""
    length = (close - opens)[:, None]
    first, second = np.clip(close - ends, 0, length)
    both = np.minimum(first, second)
    spells = length - np.maximum(first, second), first - both, second - both, both
    return np.asarray(sum(intensities[:, status] * spell for status, spell in enumerate(spells)))


def statuses(ends: Floats, time: float | Floats) -> Ints:
    """From the times of each unit's two ends, on the first axis."""
    return np.asarray((ends[0] <= time) + 2 * (ends[1] <= time))
