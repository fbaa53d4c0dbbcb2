"""Finding a chain a sequence of events that the data allow, which simulation alone may never do."""

from __future__ import annotations

import math

import numpy as np

from epiarena.methods.ordering.events.moves import MOVE, Action, Lattice, Plan, Record
from epiarena.methods.ordering.events.planning import Move
from epiarena.methods.ordering.events.tuning import first_tuning
from epiarena.methods.ordering.events.walking import (
    Position,
    position_on,
    run_plan,
    too_many_events,
    walk_once,
)
from epiarena.methods.ordering.events.workbench import Bench, new_bench
from epiarena.methods.run import Stream, fresh_key
from epiarena.models.errors import FitError
from epiarena.models.interface import Model

_SIMULATIONS = 100
_ATTEMPTS = 2
_ROUNDS = 80
_SWEEPS = 40
_FIRST_PENALTY = 2.0
_GROWTH = 1.3
_CRUSHING = 1e100
"""A penalty that outweighs any density."""


def find_start(model: Model, stream: Stream) -> Position:
    """The best of some simulations, moved under penalties that grow wherever it misses the data."""
    tuning, bench = first_tuning(model), new_bench(model)
    shares = tuning.shares.copy()
    shares[Move.EDIT] = shares[Move.WARP]
    tuning = tuning._replace(shares=shares / shares.sum())
    crushing = bench._replace(penalties=np.full(bench.timeline.slices, _CRUSHING))
    for attempt in range(_ATTEMPTS):
        rng = stream.rng(attempt)
        position = _best_simulation(model, crushing, rng)
        relaxed = bench._replace(penalties=np.full(bench.timeline.slices, _FIRST_PENALTY))
        for done in range(_ROUNDS + 1):
            _stay(model, crushing, position, [])
            misses = bench.old.data_scores <= -_CRUSHING
            if not misses.any():
                return position
            if done < _ROUNDS:
                relaxed.penalties[misses] *= _GROWTH
                focus = np.convolve(misses, [1, 1, 1])[1:-1] + misses.mean()
                aimed = tuning._replace(focus=focus / focus.sum())
                position = walk_once(model, relaxed, position, aimed, _SWEEPS, rng).end
    _stay(model, bench, position, [])  # Without penalties, this stops at the first miss.
    row, column = int(bench.timeline.rows[misses.argmax()]), int(bench.missed.argmax())
    raise FitError(
        f"no sequence of events was found that allows {model.data.describe(row, column)} and the "
        "other data. Check them and the observation model, or give the parameters a better `start`."
    )


def _best_simulation(model: Model, bench: Bench, rng: np.random.Generator) -> Position:
    simulate = (Action.REPLAY, 0, bench.timeline.slices, 0, -1, 0, 0, -math.inf)
    best, best_score = None, -math.inf
    for free in model.space.to_free(model.space.starts(rng, _SIMULATIONS)):
        empty = Position(free, fresh_key(rng), np.empty(0), np.empty(0, np.int64))
        record = _stay(model, bench._replace(key=fresh_key(rng)), empty, [simulate])
        if record and record.accepted[0] and record.data_scores[0] > best_score:
            best, best_score = position_on(bench, free, empty.start_key), record.data_scores[0]
    if best is None:
        raise too_many_events()
    return best


def _stay(
    model: Model, bench: Bench, position: Position, moves: list[tuple[float, ...]]
) -> Record | None:
    """Make moves that leave the parameters as they are. With none, only score the position."""
    theta = model.space.from_free(position.free)[:, None]
    places = np.append(np.zeros(len(theta), np.int64), position.start_key)
    steps, edits = np.zeros((len(moves), len(theta)), np.int64), np.zeros((1, 1), np.int64)
    lattice = Lattice(theta.copy(), np.zeros(theta.shape), places)
    return run_plan(model, bench, position, lattice, Plan(np.array(moves, MOVE), steps, edits), 1)
