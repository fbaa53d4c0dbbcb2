"""Continuous time on a fixed set of states, by uniformisation (Jensen 1953).

With `pace` at least every state's total rate, exp(Qt) is a Poisson(pace t) mixture of powers of
I + Q / pace. No term is negative, so whatever is left out can be added up as a bound.

States are sorted so that neighbours lie at equal distances. The matrix is then a few diagonals in
each block of states, and blocks that hold next to nothing are skipped.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from epiarena.methods.exact.blocks import BLOCK, add_scaled, combine
from epiarena.methods.exact.budget import PER_DIAGONAL, PER_RATE, Budget, TooLargeError
from epiarena.methods.exact.states import Belief, StateSet
from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.kernels.pointers import pointer_to, shifted

_MOST_DIAGONALS = 1_000_000
_POWERS_AT_ONCE = 16


class Layout:
    """Where each state and each rate lies in memory. An empty block pads either end."""

    def __init__(self, states: Ints, changes: Ints) -> None:
        widest_first = np.argsort(-np.ptp(states, axis=0), kind="stable")
        self.known = StateSet(states.shape[1])
        self.known.add(states[np.lexsort(states.T[widest_first])] if states.size else states)
        self.states = self.known.states
        self.blocks = -(-len(states) // BLOCK) + 2
        origins = np.empty((len(changes), len(states)), np.int64)
        for event, change in enumerate(changes):
            origins[event] = self.known.find(self.states - change)

        self.first = np.zeros(self.blocks + 1, np.int64)
        """Each block's first diagonal, which is the main one."""
        self.slots = np.full((len(states), len(changes)), -1, np.int64)
        """The place among the weights of each state's events; -1 if it leads out of the set."""
        starts = np.empty(origins.size + self.blocks, np.int64)
        _find_diagonals(origins, self.first, starts, self.slots)
        self.starts = starts[: self.first[-1]].copy()
        """Where each diagonal's run of origins begins."""
        if len(self.starts) > _MOST_DIAGONALS:
            raise TooLargeError(f"its {len(states):,} states have too many events between them")

        readers = np.repeat(np.arange(self.blocks), np.diff(self.first))
        read = np.stack([self.starts, self.starts + BLOCK - 1]) // BLOCK
        pairs = np.unique(read * self.blocks + readers)
        self.readers = pairs % self.blocks
        """For each block in turn, the blocks that its mass can move to."""
        self.first_reader = np.searchsorted(pairs // self.blocks, np.arange(self.blocks + 1))
        self.reach = max(int(np.abs(read - readers).max()), 64)
        """No event moves mass by more blocks than this."""


class Moved(NamedTuple):
    belief: Belief
    lost: float
    """A bound on the mass that was left out."""


class Generator:
    """The rates of a chain on a layout. `decay` must not be negative."""

    def __init__(self, layout: Layout, rates: Floats, decay: Floats) -> None:
        self.layout = layout
        leaving = rates @ np.ones(rates.shape[1]) + decay
        self.pace = float(leaving.max()) or 1.0
        self._weights = _aligned_zeros(len(layout.starts) * BLOCK)
        self._exits = np.zeros(layout.blocks * BLOCK)
        rates = np.ascontiguousarray(rates, float)
        _fill(layout.first, layout.slots, rates, leaving, self.pace, self._weights, self._exits)
        self._leaky: Bools = self._exits.reshape(-1, BLOCK).max(axis=1) > 0
        self.is_closed = not self._leaky.any()

    def advance(
        self, belief: Belief, duration: float, allowance: float, budget: Budget
    ) -> Moved | None:
        """Move on, losing about `allowance` at most; None if the set is too small for that."""
        layout = self.layout
        rows = layout.known.find(belief.states) if belief.rows is None else belief.rows
        if rows.min() < 0:
            return None
        size = layout.blocks * BLOCK
        budget.spend(PER_RATE * (len(rows) + size / 4), len(rows))
        budget.foresee(PER_DIAGONAL * self.pace * duration * (20 + layout.blocks / 8))
        chances, tails = poisson_terms(self.pace * duration, allowance)
        values, spare, total = (_aligned_zeros(size) for _ in range(3))
        values[rows + BLOCK] = belief.mass
        life, wanted = np.zeros((2, layout.blocks), np.int64)
        life[rows // BLOCK + 1] = 2
        matrix = layout.first, layout.starts, layout.first_reader, layout.readers, layout.reach
        weights = self._weights, self._exits, self._leaky
        limits, buffers = (allowance, budget.left / PER_DIAGONAL), (values, spare, total)
        dropped, leaked, work = _sum_powers(
            *matrix, *weights, chances, tails, *limits, life, wanted, *buffers
        )
        budget.spend(PER_DIAGONAL * work)
        if leaked > allowance:
            return None
        rows = np.flatnonzero(total > 0) - BLOCK
        moved = Belief(layout.states.take(rows, axis=0), total[rows + BLOCK], rows)
        return Moved(moved, dropped + leaked + tails[-1])


@lru_cache(maxsize=64)
def poisson_terms(mean: float, allowance: float) -> tuple[Floats, Floats]:
    """P(N = k) for as many k as leave out less than `allowance`, and P(N >= k) for one more."""
    depth = -math.log(allowance)
    # Bernstein's inequality says that this many terms are enough.
    counts = np.arange(int(mean + math.sqrt(2 * mean * depth) + depth) + 3)
    tails = np.append(1.0, special.gammainc(counts[1:], mean))
    counts = counts[: max(int(np.argmax(tails < allowance)), 1)]
    chances = np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return chances, tails[: len(counts) + 1]


def _aligned_zeros(size: int) -> Floats:
    """Zeros that begin on a cache line."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size]


@lean_kernel
def _find_diagonals(origins: Ints, first: Ints, starts: Ints, slots: Ints) -> None:
    events, states = origins.shape
    count = 0
    for block in range(1, len(first) - 2):
        starts[count] = block * BLOCK
        count += 1
        for event in range(events):
            for lane in range(min(BLOCK, states - (block - 1) * BLOCK)):
                origin = origins[event, (block - 1) * BLOCK + lane]
                if origin < 0:
                    continue
                starts[count] = origin + BLOCK - lane
                diagonal = first[block]
                while starts[diagonal] != starts[count]:
                    diagonal += 1
                count = max(count, diagonal + 1)
                slots[origin, event] = diagonal * BLOCK + lane
        first[block + 1] = count
    first[-1] = count


@lean_kernel
def _fill(
    first: Ints,
    slots: Ints,
    rates: Floats,
    leaving: Floats,
    pace: float,
    weights: Floats,
    exits: Floats,
) -> None:
    for state in range(len(rates)):
        weights[first[state // BLOCK + 1] * BLOCK + state % BLOCK] += 1 - leaving[state] / pace
        for event in range(rates.shape[1]):
            if slots[state, event] >= 0:
                weights[slots[state, event]] += rates[state, event] / pace
            else:
                exits[state + BLOCK] += rates[state, event] / pace


@lean_kernel
def _sum_powers(
    first: Ints,
    starts: Ints,
    first_reader: Ints,
    readers: Ints,
    reach: int,
    weights: Floats,
    exits: Floats,
    leaky: Bools,
    chances: Floats,
    tails: Floats,
    allowance: float,
    most_work: float,
    life: Ints,
    wanted: Ints,
    values: Floats,
    spare: Floats,
    total: Floats,
) -> tuple[float, float, float]:
    """Add the mixture of powers to `total`. Returns the mass dropped and leaked, and the work.

    `life` is 2 for a block that holds mass, and counts down as each of the two buffers is zeroed.
    `wanted` counts the living blocks that feed each block.

    Several powers sweep through memory together, each a strip of `reach` blocks behind the one
    before, so that weights are used many times while they are in the cache.
    """
    even, odd, mixture = pointer_to(values), pointer_to(spare), pointer_to(total)
    dropped, leaked, work, visited = 0.0, 0.0, 0.0, len(life) * _POWERS_AT_ONCE
    for block in range(len(life)):
        if life[block]:
            for reader in range(first_reader[block], first_reader[block + 1]):
                wanted[readers[reader]] += 1
            add_scaled(shifted(mixture, block * BLOCK), chances[0], shifted(even, block * BLOCK))

    strips = -(-len(life) // reach)
    for lowest in range(1, len(chances), _POWERS_AT_ONCE):
        powers = min(_POWERS_AT_ONCE, len(chances) - lowest)
        share, visited = allowance / (len(chances) * max(visited / _POWERS_AT_ONCE, 1.0)), 0
        for turn in range((strips + powers - 1) * powers):
            power, strip = lowest + turn % powers, turn // powers - turn % powers
            now, after = (even, odd) if power % 2 else (odd, even)
            # Mass dropped now is missed only by this power and the later ones.
            chance, tail = chances[power], tails[power]
            for block in range(max(strip * reach, 0), min((strip + 1) * reach, len(life))):
                if not wanted[block]:
                    continue
                at, diagonal, count = block * BLOCK, first[block], first[block + 1] - first[block]
                visited += 1
                work += count
                if leaky[block]:
                    for place in range(at, at + BLOCK):
                        leaked += tail * exits[place] * now[place]
                ours = shifted(pointer_to(weights), diagonal * BLOCK)
                origins = shifted(pointer_to(starts), diagonal)
                mass = combine(shifted(after, at), ours, now, origins, count)
                if tail * mass <= share:
                    dropped += tail * mass
                    for place in range(at, at + BLOCK):
                        after[place] = 0.0
                    change, life[block] = -int(life[block] == 1), max(life[block] - 1, 0)
                else:
                    change, life[block] = int(life[block] == 0), 2
                    if chance * mass > share:
                        add_scaled(shifted(mixture, at), chance, shifted(after, at))
                    else:
                        dropped += chance * mass
                if change:
                    for reader in range(first_reader[block], first_reader[block + 1]):
                        wanted[readers[reader]] += change
        work += powers * len(life) / 8
        if leaked > allowance or work > most_work:
            break
    return dropped, leaked, work
