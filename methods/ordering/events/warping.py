"""The proposal that moves events in time, and so changes their order."""

from __future__ import annotations

import math

import numpy as np

from epiarena.methods.ordering.events.workbench import Bench, copy, link_kinds
from epiarena.models.kernels.compiling import inlined_routine, routine

EVERY_KIND = -1


@routine
def warp(bench: Bench, first: int, last: int, kind: int, centre: float, push: float) -> float:
    """Slide one kind's events past the others, by moving a knot in a window of slices.

    The knot goes from `centre` - h to `centre` + h, as logits of its place in the window, where h
    is `push` scaled to the number of events. The opposite push undoes it, so the log Hastings
    ratio, which is returned, is the log Jacobian.
    """
    old = bench.old
    low, high, count = old.firsts[first], old.firsts[last], 0
    for event in range(low, high):
        count += (kind == EVERY_KIND) | (old.kinds[event] == kind)
    start, end = bench.timeline.edges[first], bench.timeline.edges[last]
    half_step = push / math.sqrt(1 + count / (2 + 2 * math.cosh(centre)))
    source = start + (end - start) / (1 + math.exp(half_step - centre))
    target = start + (end - start) / (1 + math.exp(-half_step - centre))
    if not (count and start < source < end and start < target < end):
        return -np.inf
    copy(bench.moved_times, old.times, low, high)
    link_kinds(bench, low, high)
    early, late = (target - start) / (source - start), (end - target) / (end - source)
    before = 0
    for event in range(low, high):
        if (kind == EVERY_KIND) | (old.kinds[event] == kind):
            time = old.times[event]
            moved = start + early * (time - start) if time < source else end - late * (end - time)
            bench.moved_times[event], before = moved, before + (time < source)
    _put_in_order(bench, low, high)
    return before * math.log(early) + (count - before) * math.log(late)


@inlined_routine
def _put_in_order(bench: Bench, low: int, high: int) -> None:
    """Merge the kinds, each of which has kept its own order, into the new path."""
    for place in range(low, high):
        time, soonest = np.inf, 0
        for kind in range(bench.timeline.kinds):
            own = bench.moved_times[bench.upcoming[kind]]
            if own < time:
                time, soonest = own, kind
        bench.new.times[place], bench.new.kinds[place] = time, soonest
        bench.upcoming[soonest] = bench.successors[bench.upcoming[soonest]]
