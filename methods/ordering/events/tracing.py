"""Going along a proposed path: following given events, or simulating on the old path's noise.

Minus infinity rejects the proposal, and also follows any fault in the model.
"""

from __future__ import annotations

import math

import numpy as np

from epiarena.methods.ordering.events.workbench import (
    CAPACITY,
    NO_EVENT,
    Bench,
    Tally,
    link_kinds,
    random_number,
)
from epiarena.models.jumps import Request, ask, update_rates
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.pointers import Pointer, shifted

_WIDEST_PRODUCT = 1e100
"""Rates are multiplied up to this, either way from 1, before a logarithm is taken."""


@routine
def trace(bench: Bench, first: int, split: int, fresh_until: int, last: int) -> float:
    """Complete the new path over slices `first` up to `last`, and return its gain in log density.

    Before `split` its events are given, and ended by an infinite time. After it they are simulated,
    from new noise before `fresh_until`; the noise's law is kept, so there only the data count.
    """
    old, new, gain = bench.old, bench.new, 0.0
    for number in range(first, last):
        if not _open(bench, number):
            return -np.inf
        is_given = number < split
        if not is_given:
            _recall_noise(bench, number, number >= fresh_until)
        new.event_scores[number] = _cross(bench, number, is_given)
        if new.event_scores[number] == -np.inf:
            return -np.inf
        gain += _close(bench, number) - old.data_scores[number]
        if is_given:
            gain += new.event_scores[number] - old.event_scores[number]
        # Rounding can push a moved event out of the last slice.
        if gain == -np.inf or (number + 1 == split and new.times[new.firsts[split]] < np.inf):
            return -np.inf
    return gain


@routine
def _cross(bench: Bench, number: int, is_given: bool) -> float:
    """Pass through one slice, and return the log density of its events."""
    timeline, rates, new = bench.timeline, bench.model.rates, bench.new
    exposures, event = shifted(new.exposures, number * timeline.kinds), new.firsts[number]
    now, end = timeline.edges[number], timeline.edges[number + 1]
    score, product = 0.0, 1.0
    while True:
        is_sound = update_rates(bench.model)
        time, kind = new.times[event], new.kinds[event]
        if not is_given:
            time, kind = _next_reaction(bench, exposures, now)
        time = min(time, end)
        for own in range(timeline.kinds):
            if not (is_sound and 0 <= rates[own] < np.inf):
                answered(bench, Request.VERIFY.value, 0)
                return -np.inf
            exposures[own] += rates[own] * (time - now)
        if time == end:
            break
        if rates[kind] == 0 or event == CAPACITY:
            bench.tallies[Tally.OVERFLOWS.value] += event == CAPACITY
            score = -np.inf
            break
        product *= rates[kind]
        if not 1 / _WIDEST_PRODUCT < product < _WIDEST_PRODUCT:
            score, product = score + math.log(product), 1.0
        new.times[event], new.kinds[event], new.clocks[event] = time, kind, exposures[kind]
        _apply(bench, kind)
        if not is_given:
            _advance_noise(bench, kind)
        now, event = time, event + 1
    new.firsts[number + 1] = event
    bench.tallies[Tally.EVENTS.value] += event - new.firsts[number]
    for own in range(timeline.kinds):
        score -= exposures[own]
    return score + math.log(product)


@inlined_routine
def _next_reaction(bench: Bench, exposures: Pointer, now: float) -> tuple[float, int]:
    """An event happens when its kind's integrated rate reaches the next point of its noise."""
    wait, soonest, kind = np.inf, 0, 0
    while kind < bench.timeline.kinds and wait:
        own = abs((bench.due[kind] - exposures[kind]) / bench.model.rates[kind])
        if own < wait:
            wait, soonest = own, kind
        kind += 1
    return now + wait, soonest


@inlined_routine
def answered(bench: Bench, request: int, argument: int) -> bool:
    status = ask(bench.model, request, argument)
    if status:
        bench.tallies[Tally.FAULT.value] = status
    return status == 0


@inlined_routine
def _recall_noise(bench: Bench, number: int, is_kept: bool) -> None:
    """The old path shows each Poisson process as far as its exposure; the rest is yet undrawn."""
    old, kinds = bench.old, bench.timeline.kinds
    link_kinds(bench, old.firsts[number], old.firsts[number + is_kept])
    for kind in range(kinds):
        bench.drawn[kind] = old.exposures[number * kinds + kind] if is_kept else 0.0
        _advance_noise(bench, kind)


@inlined_routine
def _advance_noise(bench: Bench, kind: int) -> None:
    event = bench.upcoming[kind]
    if event != NO_EVENT:
        bench.due[kind], bench.upcoming[kind] = bench.old.clocks[event], bench.successors[event]
    else:
        bench.drawn[kind] -= math.log(random_number(bench))
        bench.due[kind] = bench.drawn[kind]


@inlined_routine
def _apply(bench: Bench, kind: int) -> None:
    timeline = bench.timeline
    place = kind * (timeline.variables + 1)
    while timeline.touched[place] >= 0:
        bench.model.state[timeline.touched[place]] += timeline.amounts[place]
        place += 1


@routine
def _open(bench: Bench, number: int) -> bool:
    timeline, new = bench.timeline, bench.new
    for variable in range(timeline.variables):
        place = number * timeline.variables + variable
        bench.model.state[variable] = new.states[place] * timeline.carried[place]
    for kind in range(timeline.kinds):
        new.exposures[number * timeline.kinds + kind] = 0.0
    return answered(bench, Request.ENTER.value, timeline.legs[number])


@routine
def _close(bench: Bench, number: int) -> float:
    """Record the end of a slice, and return the log density of its data."""
    timeline, new = bench.timeline, bench.new
    for variable in range(timeline.variables):
        new.states[(number + 1) * timeline.variables + variable] = bench.model.state[variable]
    bench.tallies[Tally.SLICES.value] += 1
    new.data_scores[number] = _data_score(bench, number) if timeline.rows[number] >= 0 else 0.0
    return float(new.data_scores[number])


@inlined_routine
def _data_score(bench: Bench, number: int) -> float:
    timeline, readings, missed = bench.timeline, bench.model.readings, bench.missed
    if not answered(bench, Request.DENSITIES.value, timeline.legs[number]):
        return -np.inf
    score, misses = 0.0, 0
    for column in range(timeline.columns):
        missed[column] = readings[column] == -np.inf
        score += 0.0 if missed[column] else readings[column]
        misses += missed[column]
    if not misses:
        return score
    penalty = bench.penalties[number]
    if penalty == np.inf or not answered(bench, Request.MEANS.value, timeline.legs[number]):
        return -np.inf
    observed = shifted(timeline.observed, timeline.rows[number] * timeline.columns)
    for column in range(timeline.columns):
        if missed[column]:
            score -= penalty * max(abs(observed[column] - readings[column]), 1.0)
    return score
