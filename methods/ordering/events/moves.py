"""Carrying out a plan of Metropolis-Hastings moves on the parameters and the path."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiarena.methods.ordering.events.editing import edit
from epiarena.methods.ordering.events.tracing import answered, trace
from epiarena.methods.ordering.events.warping import warp
from epiarena.methods.ordering.events.workbench import Bench, Path, Tally, as_pointers, copy
from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.jumps import Request
from epiarena.models.kernels.compiling import inlined_routine, lean_kernel, routine
from epiarena.models.kernels.pointers import Pointer, pointer_to, shifted


class Action(IntEnum):
    """What a move does to its window of slices."""

    REPLAY = 0
    """Hold the events before the window, draw new noise in it, and hold the noise after it."""
    WARP = 1
    EDIT = 2


MOVE = np.dtype(
    [
        ("action", "i8"),
        ("first", "i8"),
        ("last", "i8"),
        ("choice", "i8"),  # the kind to warp, or the row of `Plan.edits`
        ("start_key", "i8"),  # a new key for the starting state, or -1
        ("centre", "f8"),
        ("push", "f8"),
        ("threshold", "f8"),  # the log of a uniform number
    ]
)


class Plan(NamedTuple):
    """All that can be drawn without seeing the chain's state."""

    moves: NDArray[Any]
    steps: Ints
    """(moves, parameters): how far each move goes along the lattice."""
    edits: Ints
    """Numbers of events to add or remove, (choices, kinds)."""


class Lattice(NamedTuple):
    """The values that each parameter may take during one plan, (parameters, points)."""

    values: Floats
    log_priors: Floats
    places: Ints
    """Where the chain is on it, and then the key of the starting state."""


class Record(NamedTuple):
    accepted: Bools
    sizes: Ints
    """The number of events after each move."""
    places: Ints
    """This and the next are noted after each of the equal sweeps that the moves fall into."""
    data_scores: Floats


@lean_kernel
def carry_out(arrays: Bench, plan: Plan, lattice: Lattice, record: Record) -> bool:
    """Move from the events in `arrays.new`, ending in `arrays.old`.

    False means that those events were impossible, or that the model had a fault.
    """
    bench, places = as_pointers(arrays), lattice.places
    slices, parameters = bench.timeline.slices, len(lattice.values)
    for parameter in range(parameters):
        bench.model.theta[parameter] = lattice.values[parameter, places[parameter]]
    if not _begin(bench, 0, places[parameters]) or trace(bench, 0, slices, 0, slices) == -np.inf:
        return False
    _keep(bench, 0, slices)

    sweep = len(plan.moves) // len(record.places)
    for number in range(len(plan.moves)):
        move = plan.moves[number]
        gain, is_global = _step(bench, lattice, plan.steps, number)
        start_key = places[parameters] if move.start_key < 0 else move.start_key
        first = 0 if is_global or move.start_key >= 0 else move.first
        if gain > -np.inf and _begin(bench, first, start_key):
            record.accepted[number] = _try(bench, pointer_to(plan.edits), move, first, gain)
        if bench.tallies[Tally.FAULT.value]:
            return False
        if record.accepted[number]:
            places[parameters] = start_key
            for parameter in range(parameters):
                places[parameter] += plan.steps[number, parameter]
        record.sizes[number] = bench.old.firsts[slices]
        if (number + 1) % sweep == 0:
            _note(bench, lattice, record, number // sweep)
    return True


@routine
def _try(bench: Bench, edits: Pointer, move: Any, first: int, gain: float) -> bool:
    """Finish a proposal that departs at slice `first`, and keep it if it is accepted."""
    timeline = bench.timeline
    split, last = move.first, timeline.slices
    if move.action == Action.WARP:
        split = last = timeline.reaches[move.last]
        gain += warp(bench, first, move.last, move.choice, move.centre, move.push)
        _copy_events(bench.new, bench.old, move.last, split)
    elif move.action == Action.EDIT:
        split = last
        _copy_events(bench.new, bench.old, first, split)
        gain += edit(bench, move.first, move.last, shifted(edits, move.choice * timeline.kinds))
    else:
        _copy_events(bench.new, bench.old, first, split)
    if gain == -np.inf or not move.threshold < gain + trace(bench, first, split, move.last, last):
        return False
    _keep(bench, first, last)
    return True


@inlined_routine
def _step(bench: Bench, lattice: Lattice, steps: Ints, number: int) -> tuple[float, bool]:
    """Propose parameters. Returns the gain in log prior, and whether any has changed."""
    gain, has_changed = 0.0, False
    for parameter in range(len(lattice.values)):
        old = lattice.places[parameter]
        new = old + steps[number, parameter]
        if not 0 <= new < lattice.values.shape[1]:
            return -np.inf, True
        bench.model.theta[parameter] = lattice.values[parameter, new]
        gain += lattice.log_priors[parameter, new] - lattice.log_priors[parameter, old]
        has_changed |= new != old
    return gain, has_changed


@routine
def _begin(bench: Bench, first: int, start_key: int) -> bool:
    """Give the new path its state at slice `first`."""
    variables, old, new = bench.timeline.variables, bench.old, bench.new
    answered(bench, Request.PARAMETERS.value, 0)
    new.firsts[first] = old.firsts[first]
    if first:
        copy(new.states, old.states, first * variables, (first + 1) * variables)
        return True
    is_sound = answered(bench, Request.START.value, start_key)
    copy(new.states, bench.model.state, 0, variables)
    return is_sound


@routine
def _keep(bench: Bench, first: int, last: int) -> None:
    old, new = bench.old, bench.new
    variables, kinds = bench.timeline.variables, bench.timeline.kinds
    copy(old.times, new.times, new.firsts[first], new.firsts[last])
    copy(old.kinds, new.kinds, new.firsts[first], new.firsts[last])
    copy(old.clocks, new.clocks, new.firsts[first], new.firsts[last])
    copy(old.firsts, new.firsts, first, last + 1)
    copy(old.states, new.states, first * variables, (last + 1) * variables)
    copy(old.exposures, new.exposures, first * kinds, last * kinds)
    copy(old.event_scores, new.event_scores, first, last)
    copy(old.data_scores, new.data_scores, first, last)


@inlined_routine
def _copy_events(target: Path, source: Path, first: int, last: int) -> None:
    copy(target.times, source.times, source.firsts[first], source.firsts[last])
    copy(target.kinds, source.kinds, source.firsts[first], source.firsts[last])
    target.times[source.firsts[last]] = np.inf


@inlined_routine
def _note(bench: Bench, lattice: Lattice, record: Record, sweep: int) -> None:
    for parameter in range(len(lattice.values)):
        record.places[sweep, parameter] = lattice.places[parameter]
    for number in range(bench.timeline.slices):
        record.data_scores[sweep] += bench.old.data_scores[number]
