"""Choosing moves, thousands at a time. No choice here depends on the chain's state."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from epiarena.methods.ordering.events.moves import MOVE, Action, Lattice, Plan
from epiarena.methods.ordering.events.warping import EVERY_KIND
from epiarena.methods.ordering.events.workbench import Timeline
from epiarena.methods.proposals import Proposal
from epiarena.models.arrays import Floats, Ints
from epiarena.models.space import Space

_POINTS = 1024
_POINTS_PER_SD = 16
_EDITS = 128
_LONGEST_EDIT = 10


class Move(IntEnum):
    CENTRED = 0
    """Change parameters and hold every event."""
    NONCENTRED = 1
    """Change parameters, and hold the events before some time and the noise after it."""
    REFRESH = 2
    """Draw new noise in a window, and hold the noise after it."""
    WARP = 3
    """Move the times of one kind of event, or of all, in a window."""
    EDIT = 4
    """Add and remove events in a window."""
    RESTART = 5
    """Draw a new starting state, and edit the first events so that they may make up for it."""


class Tuning(NamedTuple):
    spread: Proposal
    """The posterior's spread on the free scale, as far as it is known."""
    progress: Floats
    """Roughly the part of all events that comes before each edge."""
    scales: Floats
    """The size of each `Move`'s steps, in sds."""
    shares: Floats
    """The chance of each `Move`."""
    focus: Floats | None = None
    """The chance that a warp or an edit is round each slice, if they are not all alike."""


def lay_lattice(
    space: Space, free: Floats, start_key: int, spacing: Floats, rng: np.random.Generator
) -> tuple[Lattice, Floats]:
    """A lattice through `free`, and its points on the free scale, (points, parameters).

    It lets compiled code look up any prior. The point's place on it is uniform, so every point of
    a lattice is as likely to have laid it, and a walk on it keeps the posterior.
    """
    places = rng.integers(_POINTS, size=len(free))
    points = free + spacing * (np.arange(_POINTS)[:, None] - places)
    values, log_priors = space.from_free(points), space.free_log_priors(points)
    return Lattice(values.T.copy(), log_priors.T.copy(), np.append(places, start_key)), points


def draw_spacing(tuning: Tuning, rng: np.random.Generator) -> Floats:
    sd = np.sqrt(np.diag(tuning.spread.covariance))
    return np.asarray(sd / _POINTS_PER_SD * rng.uniform(0.5, 1.5, len(sd)))


def draw_plan(
    timeline: Timeline, tuning: Tuning, spacing: Floats, count: int, rng: np.random.Generator
) -> tuple[Plan, Ints]:
    """A plan, and which `Move` each of its entries is."""
    chosen = rng.choice(len(Move), count, p=tuning.shares)
    centred, noncentred, refresh, warp, edit, restart = (chosen == move for move in Move)
    slices, moves = timeline.slices, np.zeros(count, MOVE)
    # A restart that holds every event refreshes the key of a start that stays as it is.
    holds = centred | (restart & (rng.random(count) < 0.3))
    edits = edit | (restart & ~holds)
    moves["action"] = np.select([warp, edits], [Action.WARP, Action.EDIT], Action.REPLAY)

    # Chance matters most while an epidemic is small, so its first events are favoured.
    early = np.searchsorted(tuning.progress, rng.random(count) ** 2, side="right") - 1
    first = np.select([holds, restart], [slices, 0], early)
    width = _log_uniform(1, slices**2 + 1, count, rng).astype(np.int64) * (refresh | restart)
    moves["first"], moves["last"] = first, np.minimum(first + width, slices)
    local = warp | edit
    inside = rng.choice(slices, local.sum(), p=tuning.focus)
    moves["first"][local], moves["last"][local] = _draw_windows(timeline, inside, rng)

    kinds = np.where(rng.random(count) < 0.3, EVERY_KIND, rng.integers(timeline.kinds, size=count))
    moves["choice"] = np.where(warp, kinds, rng.integers(2 * _EDITS, size=count))
    moves["centre"], moves["push"] = rng.logistic(0, 0.7, count), _either_way(count, rng)
    moves["threshold"] = -rng.standard_exponential(count)
    coin = rng.random(count) < 0.5
    redraws = coin & (restart | (refresh & (first == 0)))
    moves["start_key"] = np.where(redraws, rng.integers(2**62, size=count), -1)

    steps = np.zeros((count, len(spacing)), np.int64)
    stepping = centred | noncentred | (restart & ~coin)
    drawn = _draw_steps(tuning.spread, int(stepping.sum()), rng)
    steps[stepping] = np.rint(drawn * tuning.scales[chosen[stepping], None] / spacing)
    amounts = _draw_edits(timeline.changes, rng)
    return Plan(moves, steps, np.vstack([amounts, -amounts])), chosen


def _draw_windows(timeline: Timeline, inside: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Windows round given slices. Each scale gets as much work, and many keep between two rows."""
    count = len(inside)
    width = np.minimum(2 / (1 - rng.random(count)), 2 * timeline.slices).astype(np.int64)
    first = inside - rng.integers(width)
    last = first + width
    bounds = np.append(0, np.flatnonzero(timeline.rows >= 0) + 1)
    following = np.searchsorted(bounds, inside, side="right")
    low, high, style = bounds[following - 1], bounds[following], rng.integers(3, size=count)
    firsts = [np.maximum(first, 0), np.maximum(first, low), low]
    lasts = [np.minimum(last, timeline.slices), np.minimum(last, high), high]
    return np.choose(style, firsts), np.choose(style, lasts)


def _draw_steps(spread: Proposal, count: int, rng: np.random.Generator) -> Floats:
    """Steps of about one sd, in all parameters or in one."""
    size = len(spread.mean)
    directions = rng.standard_normal((count, size))
    together = directions / np.linalg.norm(directions, axis=1, keepdims=True) @ spread.root.T
    given_the_rest = np.diag(np.linalg.inv(spread.covariance)) ** -0.5
    alone = np.diag(given_the_rest)[rng.integers(size, size=count)]
    steps = np.where(rng.random((count, 1)) < 0.5, together, alone)
    return np.asarray(steps * _either_way(count, rng)[:, None])


def _either_way(count: int, rng: np.random.Generator) -> Floats:
    """Numbers near 1 or -1. A Gaussian would spend many proposals on going nowhere."""
    return np.asarray(rng.choice([-1, 1], count) * rng.normal(1, 0.35, count))


def _draw_edits(changes: Floats, rng: np.random.Generator) -> Ints:
    """Numbers of events to add and remove together, (edits, kinds).

    One event alone changes a count for ever, so each further event is usually one that undoes a
    change made so far. This finds a person's whole history, or a change of branch.
    """
    kinds, every = len(changes), np.arange(_EDITS)
    signed = np.vstack([changes, -changes])
    chosen = np.zeros((_EDITS, 2 * kinds), np.int64)
    lengths = np.where(rng.random(_EDITS) < 0.5, rng.geometric(0.5, _EDITS), _LONGEST_EDIT)
    for length in range(_LONGEST_EDIT):
        net = chosen @ signed
        undoes = (net > 0) * 1.0 @ (signed < 0).T + (net < 0) * 1.0 @ (signed > 0).T > 0
        is_free = (rng.random(_EDITS) < 0.03) | (length == 0)
        allowed = (undoes | is_free[:, None]) & (np.roll(chosen, kinds, axis=1) == 0)
        pick = np.argmax(rng.random(chosen.shape) + allowed, axis=1)
        chosen[every, pick] += allowed[every, pick] & (length < lengths)
    repeats = _log_uniform(0.1, 8, _EDITS, rng).clip(1).astype(np.int64)
    return (chosen[:, :kinds] - chosen[:, kinds:]) * repeats[:, None]


def _log_uniform(low: float, high: float, count: int, rng: np.random.Generator) -> Floats:
    return np.asarray(low * (high / low) ** rng.random(count))
