"""Finding the states that a chain can reach."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epiarena.methods.exact.budget import PER_CALL, PER_NEW_STATE, PER_RATE, Budget
from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.kernels.bits import random_bits
from epiarena.models.kernels.compiling import lean_kernel


class Belief(NamedTuple):
    """Distinct states, and the probability of each jointly with the data so far, up to a scale."""

    states: Ints
    mass: Floats
    rows: Ints | None = None
    """Where the states lie in the layout that last moved them, to save looking them up."""

    def where(self, kept: Bools) -> Belief:
        if kept.all():
            return self
        rows = None if self.rows is None else self.rows[kept]
        return Belief(self.states[kept], self.mass[kept], rows)


class StateSet:
    """Distinct states, numbered in the order in which they were added."""

    def __init__(self, width: int) -> None:
        self.count = 0
        self._states = np.empty((0, width), np.int64)
        self._slots = np.full(1, -1, np.int64)

    @property
    def states(self) -> Ints:
        return self._states[: self.count]

    def add(self, states: Ints) -> Ints:
        """The number of each state, new or not."""
        if self.count + len(states) > len(self._states):
            known, room = self.states, 1 << int(2 * (self.count + len(states))).bit_length()
            self._states = np.empty((room, known.shape[1]), np.int64)
            self._slots, self.count = np.full(2 * room, -1, np.int64), 0
            self._look_up(known, adding=True)
        return self._look_up(states, adding=True)

    def find(self, states: Ints) -> Ints:
        """The number of each state, or -1 if it is absent."""
        return self._look_up(states, adding=False)

    def _look_up(self, states: Ints, adding: bool) -> Ints:
        wanted, numbers = np.ascontiguousarray(states, np.int64), np.empty(len(states), np.int64)
        self.count = _probe(self._states, self._slots, self.count, wanted, adding, numbers)
        return numbers


def merged(states: Ints, mass: Floats) -> Belief:
    """Add up the mass of equal states."""
    distinct = StateSet(states.shape[1])
    numbers = distinct.add(states)
    return Belief(distinct.states, np.bincount(numbers, mass).astype(float))


def explore(
    seeds: Ints,
    changes: Ints,
    rates_of: Callable[[Ints], Floats],
    is_enough: Callable[[int, int, float], bool],
    budget: Budget,
) -> tuple[Ints, int | None]:
    """All states within some number of events of `seeds`, and that number: None if no more exist.

    `is_enough` hears the number of events, the number of states and the greatest total rate.
    Only events with a positive rate are followed, so `rates_of` never meets an impossible state.
    """
    found = StateSet(seeds.shape[1])
    found.add(seeds)
    done, depth, fastest = 0, 0, 0.0
    while done < found.count:
        layer, done = found.states[done:], found.count
        rates = rates_of(layer)
        budget.spend(PER_CALL + PER_RATE * rates.size + PER_NEW_STATE * len(layer), done)
        fastest = max(fastest, float(rates.sum(axis=1).max()))
        if is_enough(depth, done, fastest):
            return found.states, depth
        rows, events = np.nonzero(rates)
        found.add(layer[rows] + changes[events])
        depth += 1
    return found.states, None


@lean_kernel
def _probe(known: Ints, slots: Ints, count: int, wanted: Ints, adding: bool, numbers: Ints) -> int:
    """Open addressing. `slots` holds row numbers of `known`, and is at most half full."""
    mask, width = len(slots) - 1, wanted.shape[1]
    for row in range(len(wanted)):
        key = np.uint64(0)
        for column in range(width):
            key = random_bits(key, wanted[row, column] + 1)
        slot = np.int64(key) & mask
        while slots[slot] >= 0:
            same = True
            for column in range(width):
                same &= known[slots[slot], column] == wanted[row, column]
            if same:
                break
            slot = (slot + 1) & mask
        if slots[slot] < 0 and adding:
            for column in range(width):
                known[count, column] = wanted[row, column]
            slots[slot] = count
            count += 1
        numbers[row] = slots[slot]
    return count
