"""The proposal that adds and removes events."""

from __future__ import annotations

import math

import numpy as np

from epiarena.methods.ordering.events.workbench import CAPACITY, Bench, Path, random_number
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.pointers import Pointer


@routine
def edit(bench: Bench, first: int, last: int, amounts: Pointer) -> float:
    """Add `amounts` of each kind at uniform times, or remove that many at random.

    The new path must already hold the old one's events from `first` to the end. Returns the log
    Hastings ratio.
    """
    timeline, new = bench.timeline, bench.new
    start, length = timeline.edges[first], timeline.edges[last] - timeline.edges[first]
    low, high = bench.old.firsts[first], bench.old.firsts[last]
    size, log_ratio = bench.old.firsts[timeline.slices], 0.0
    for kind in range(timeline.kinds):
        if not amounts[kind]:
            continue
        count = 0
        for event in range(low, high):
            count += new.kinds[event] == kind
        if count + amounts[kind] < 0 or size + amounts[kind] > CAPACITY or length == 0:
            return -np.inf
        for _ in range(amounts[kind]):
            _insert(new, low, size, start + length * random_number(bench), kind)
            size, high, count = size + 1, high + 1, count + 1
            log_ratio += math.log(length / count)
        for _ in range(-amounts[kind]):
            log_ratio += math.log(count / length)
            _remove(new, low, size, int(count * random_number(bench)), kind)
            size, high, count = size - 1, high - 1, count - 1
    return log_ratio


@inlined_routine
def _insert(path: Path, low: int, size: int, time: float, kind: int) -> None:
    place = size + 1
    while place > low and path.times[place - 1] > time:
        path.times[place], path.kinds[place] = path.times[place - 1], path.kinds[place - 1]
        place -= 1
    path.times[place], path.kinds[place] = time, kind


@inlined_routine
def _remove(path: Path, low: int, size: int, rank: int, kind: int) -> None:
    """Remove the event of this kind that has `rank` others before it, counting from `low`."""
    place = low - 1
    while rank >= 0:
        place += 1
        rank -= path.kinds[place] == kind
    for event in range(place, size):
        path.times[event], path.kinds[event] = path.times[event + 1], path.kinds[event + 1]
