"""Fitting the moves to a model, from how the chains have fared."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from epiarena.methods.ordering.events.planning import Move, Tuning
from epiarena.methods.ordering.events.walking import Walk
from epiarena.methods.ordering.events.workbench import timeline_of
from epiarena.methods.proposals import Proposal, fit_proposal
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

_FIRST_SD = 0.3
_WANTED_ACCEPTANCE = 0.33
_USUAL_SHARES = {
    Move.CENTRED: 2.0,
    Move.NONCENTRED: 3.0,
    Move.REFRESH: 2.0,
    Move.WARP: 18.0,  # It costs only its window, and the rest a pass along most of the path.
    Move.EDIT: 8.0,
    Move.RESTART: 3.0,
}
_LEAST_SHARE = 0.05
"""A move that seems useless keeps this part of its usual share."""
_MANY_EVENTS = 300


def first_tuning(model: Model) -> Tuning:
    size, edges = len(model.space), timeline_of(model).edges
    spread, ones = Proposal(np.zeros(size), _FIRST_SD * np.eye(size)), np.ones(len(Move))
    return Tuning(spread, np.linspace(0, 1, len(edges)), ones, _shares(model, ones))


def tuned(model: Model, tuning: Tuning, walks: list[Walk]) -> Tuning:
    """Steps shaped like the later half of the walks, and less time for moves that get nowhere."""
    halves = [one.free[len(one.free) // 2 :] for one in walks]
    spread = fit_proposal(np.vstack([x - x.mean(axis=0) for x in halves]), fallback_sd=_FIRST_SD)
    edges, rates = timeline_of(model).edges, acceptance_rates(walks)
    passed = np.mean([np.searchsorted(one.end.times, edges) for one in walks], axis=0)
    passed += np.arange(len(edges))
    scales = np.clip(tuning.scales * np.exp(2 * (rates - _WANTED_ACCEPTANCE)), 0.05, 3)

    # Any move is accepted if it is small enough, so rivals are judged by the ground they cover.
    worth = np.ones(len(Move))
    stepping, resizing = [Move.CENTRED, Move.NONCENTRED], [Move.REFRESH, Move.EDIT]
    worth[stepping] = 4 * _of_the_best((rates * tuning.scales**2)[stepping])
    worth[resizing] = _of_the_best(_per_try([x.resized for x in walks], walks)[resizing]) * [4, 1]
    worth[Move.WARP] = max(passed[-1] / _MANY_EVENTS, 0.3)
    return Tuning(spread, passed / passed[-1], scales, _shares(model, worth.clip(_LEAST_SHARE, 1)))


def acceptance_rates(walks: list[Walk]) -> Floats:
    return _per_try([one.accepted for one in walks], walks)


def _per_try(totals: ArrayLike, walks: list[Walk]) -> Floats:
    tried = np.sum([one.tried for one in walks], axis=0)
    return np.asarray(np.sum(totals, axis=0) / np.maximum(tried, 1))


def _of_the_best(figures: Floats) -> Floats:
    return np.asarray(figures / (figures.max() or 1))


def _shares(model: Model, worth: Floats) -> Floats:
    shares = worth * [_USUAL_SHARES[move] for move in Move]
    shares[Move.RESTART] *= model.jumps().start_varies
    return np.asarray(shares / shares.sum())
