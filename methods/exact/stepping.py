"""Crossing one fixed step, by listing every combination of event counts that is not negligible."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from epiarena.methods.exact.budget import (
    MOST_STATES,
    PER_OUTCOME,
    PER_RATE,
    Budget,
    TooLargeError,
)
from epiarena.methods.exact.continuous import checked_rates
from epiarena.methods.exact.states import Belief
from epiarena.models.arrays import Floats, Ints
from epiarena.models.interface import Chain
from epiarena.models.kernels.bits import random_bits
from epiarena.models.kernels.compiling import kernel, lean_kernel

# About how many outcomes at the edge of one state's list are left out.
_EDGE_OUTCOMES = 30


class Stepping:
    """Moves beliefs at one point of the parameters, as `Continuous` does."""

    def __init__(self, chain: Chain, theta: Floats, budget: Budget) -> None:
        self.chain, self.theta, self.budget = chain, theta, budget

    def move(
        self, belief: Belief, time: float, duration: float, allowance: float
    ) -> tuple[Belief, float, float]:
        chain, budget = self.chain, self.budget
        cut = allowance / (_EDGE_OUTCOMES * len(belief.mass))
        lost = float(belief.mass[belief.mass <= cut].sum())
        states, mass, _ = belief.where(belief.mass > cut)
        expected = checked_rates(chain, self.theta, time, states) * duration
        budget.spend(5 * PER_RATE * expected.size, len(mass))
        laws = _laws(states, expected, chain.sources)
        most = _most_events(states, expected, chain.sources, cut)
        if most.max(initial=0) > MOST_STATES:
            raise TooLargeError(f"one step can hold {most.max():,} events of a kind")

        # A state is packed into one number, so that an event adds a constant to it.
        low = states.min(axis=0) + most @ np.minimum(chain.changes, 0)
        shape = states.max(axis=0) + most @ np.maximum(chain.changes, 0) - low + 1
        if np.log2(shape).sum() > 62:
            raise TooLargeError(f"its {len(shape)} counts can change in too many ways in one step")
        strides = np.cumprod(shape) // shape
        keys, jumps = (states - low) @ strides, chain.changes @ strides
        size = 1 << max(8 * len(mass), 4096).bit_length()
        while True:
            slots, sums = np.full(size, -1, np.int64), np.zeros(size)
            dropped, work, held = _spread(
                *(states, keys, mass, laws, chain.sources, jumps, most, cut),
                *(budget.left / PER_OUTCOME, slots, sums),
            )
            budget.spend(PER_OUTCOME * work, held)
            if 2 * held <= size:
                break
            size *= 4
        order = np.flatnonzero(slots >= 0)
        order = order[np.argsort(slots[order])]
        moved = Belief(slots[order, None] // strides % shape + low, sums[order])
        return moved, lost + dropped, duration


def _laws(states: Ints, expected: Floats, sources: Ints) -> Floats:
    """An arrival's mean, or the odds of an exit for someone who took none of the earlier exits."""
    laws = np.array(expected, order="C")
    for source in np.unique(sources[sources >= 0]):
        events = np.flatnonzero(sources == source)
        hazards = expected[:, events] / np.maximum(states[:, [source]], 1)
        total = hazards.sum(axis=1)
        chances = hazards * special.exprel(-total)[:, None]
        otherwise = np.maximum(np.exp(-total), 1e-300)
        for event, chance in zip(events[::-1], chances.T[::-1], strict=True):
            laws[:, event] = chance / otherwise
            otherwise = otherwise + chance
    return laws


def _most_events(states: Ints, expected: Floats, sources: Ints, cut: float) -> Ints:
    """Counts of each event beyond which every outcome is rarer than `cut`."""
    mean, depth = expected.max(axis=0), -math.log(cut)
    people = np.where(sources < 0, 1e15, states.max(axis=0)[sources])
    return np.asarray(np.minimum(mean + np.sqrt(2 * mean * depth) + depth, people), np.int64)


@lean_kernel
def _list_counts(
    people: int, law: float, most: int, cut: float, chances: Floats
) -> tuple[int, int, float]:
    """Write binomial chances, or Poisson ones if `people` is -1, outwards from the mode.

    Returns the first and last count listed and a bound on the rest: the ratio of neighbouring
    terms only falls from there on, so a geometric series bounds each tail.
    """
    if law == 0 or people == 0:
        chances[0] = 1.0
        return 0, 0, 0.0
    if people < 0:
        mode = int(law)
        peak = mode * math.log(law) - law - math.lgamma(mode + 1)
    else:
        mode = min(int((people + 1) * (law / (1 + law))), people)
        peak = math.lgamma(people + 1) - math.lgamma(mode + 1) - math.lgamma(people - mode + 1)
        peak -= mode * math.log1p(1 / law) + (people - mode) * math.log1p(law)
    chances[mode] = math.exp(peak)
    first, last, rest = mode, mode, 0.0
    while True:
        ratio = law * (1 if people < 0 else people - last) / (last + 1)
        if last == most or (chances[last] * ratio <= cut and ratio < 0.99):
            rest += chances[last] * ratio / (1 - ratio)
            break
        chances[last + 1] = chances[last] * ratio
        last += 1
    while first > 0:
        ratio = first / (law * (1 if people < 0 else people - first + 1))
        if chances[first] * ratio <= cut and ratio < 0.99:
            rest += chances[first] * ratio / (1 - ratio)
            break
        chances[first - 1] = chances[first] * ratio
        first -= 1
    return first, last, rest


@kernel
def _spread(
    states: Ints,
    keys: Ints,
    mass: Floats,
    laws: Floats,
    sources: Ints,
    jumps: Ints,
    most: Ints,
    cut: float,
    most_work: float,
    slots: Ints,
    sums: Floats,
) -> tuple[float, float, int]:
    """Walk each state's tree of outcomes, a level an event, into the hash table `slots`, `sums`.

    Returns the mass dropped, the work and the states held; it gives up once half full.
    """
    events, mask = len(sources), len(slots) - 1
    chances = np.empty((events, most.max() + 1))
    weight, rest = np.empty(events), np.empty(events)
    key, count = np.empty(events, np.int64), np.empty(events, np.int64)
    first, last = np.empty(events, np.int64), np.empty(events, np.int64)
    listed_for = np.empty(events, np.int64)
    dropped, work, held = 0.0, 0.0, 0
    for state in range(len(mass)):
        for level in range(events):
            listed_for[level] = -2
        event, entering, weight[0], key[0] = 0, True, mass[state], keys[state]
        while event >= 0:
            if entering:
                people = -1 if sources[event] < 0 else states[state, sources[event]]
                for earlier in range(event):
                    if sources[earlier] == sources[event] >= 0:
                        people -= count[earlier]
                if listed_for[event] != people:
                    listed_for[event] = people
                    first[event], last[event], rest[event] = _list_counts(
                        people, laws[state, event], most[event], cut / mass[state], chances[event]
                    )
                dropped += weight[event] * rest[event]
                work += 4 + last[event] - first[event]
                count[event], entering = first[event] - 1, False
            if event == events - 1:
                for number in range(first[event], last[event] + 1):
                    share = weight[event] * chances[event, number]
                    if share <= cut:
                        dropped += share
                        continue
                    reached = key[event] + number * jumps[event]
                    # Runs of sixteen keys stay together, for the cache's sake.
                    slot = (np.int64(random_bits(0, reached >> 4)) + (reached & 15)) & mask
                    while slots[slot] != reached and slots[slot] >= 0:
                        slot = (slot + 17) & mask
                    held += slots[slot] < 0
                    slots[slot] = reached
                    sums[slot] += share
                    if 2 * held > len(slots) or work > most_work:
                        return dropped, work, held
                count[event] = last[event]
            count[event] += 1
            if count[event] > last[event]:
                event -= 1
                continue
            branch = weight[event] * chances[event, count[event]]
            if branch <= cut:
                dropped += branch
            else:
                weight[event + 1], key[event + 1] = branch, key[event] + count[event] * jumps[event]
                event, entering = event + 1, True
    return dropped, work, held
