"""The likelihood by annealed importance sampling (Neal 2001) over orderings and times.

Each run starts from a forward simulation and meets the data by degrees. Runs are independent and
each is unbiased, however slowly its moves mix, so their spread gives an honest error.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.methods.ordering.network.densities import is_possible, log_densities
from epiarena.methods.ordering.network.moves import Mover, guide_heights
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model
from epiarena.models.meter import count_simulations

# At the lowest powers impossible observations come to be explained; then the rest are met.
_EXPLAINING = np.append(0, np.geomspace(3e-14, 3e-8, 36))
_LEVELS = np.append(_EXPLAINING, np.geomspace(1e-4, 1, 44))
_SWEEPS_AT_A_LEVEL = 3
TRIAL_POWERS = np.append(np.repeat(_LEVELS[:-1], _SWEEPS_AT_A_LEVEL), 1)


class Annealing(NamedTuple):
    theta: Floats
    powers: Floats
    """Rising from 0 to 1. With no others, this is plain forward simulation."""
    runs: int
    stream: Stream


class Annealed(NamedTuple):
    log_weights: Floats
    spreads: Floats
    """The sd over runs of the log-likelihood at each power but the last."""
    best: Floats
    """The history that fits best."""


def anneal(model: Model, task: Annealing) -> Annealed:
    spread, stream = model.spread(), task.stream
    terms, graph = spread.terms(task.theta), spread.graph
    count_simulations(task.runs)
    first = graph.first_cases(task.runs, stream.rng("first"))
    histories = spread.infect(first, terms.rates, graph.end, stream.key("infect"))
    fits = log_densities(spread, terms, histories)[1][None]
    if len(task.powers) > 2:
        mover = Mover(spread, guide_heights(spread, terms))
        later = mover.sweep(terms, histories, task.powers[1:-1], stream.key("moves"))
        fits = np.vstack([fits, later])
    log_weights = np.where(is_possible(fits[-1]), np.diff(task.powers) @ fits, -np.inf)
    # A run that has lagged behind and is still impossible would swamp the others' spread.
    lagging = ~is_possible(fits) & (task.powers[:-1, None] >= _EXPLAINING[-1])
    spreads = np.ma.masked_array(fits, lagging).std(axis=1).filled(0)
    return Annealed(log_weights, spreads, histories[np.argmax(fits[-1])])


class Schedule:
    """How far the distribution moves as the power rises, from a trial at `TRIAL_POWERS`."""

    def __init__(self, spreads: Floats) -> None:
        steps = np.diff(_LEVELS) * spreads[_SWEEPS_AT_A_LEVEL - 1 :: _SWEEPS_AT_A_LEVEL]
        steps[: len(_EXPLAINING)] = np.minimum(steps[: len(_EXPLAINING)], 0.5)
        # No stretch is skipped merely because the few trial runs agreed there.
        self._distances = np.append(0, np.cumsum(steps + steps.mean() / 10 + 1e-9))
        self.length = float(self._distances[-1])

    def powers(self, steps: int) -> Floats:
        """Equal distances apart, which makes the weights' variance least."""
        marks = np.linspace(0, self.length, steps + 1)
        logs = np.log(np.maximum(_LEVELS, _LEVELS[1] / 10))
        return np.append(0, np.exp(np.interp(marks[1:], self._distances, logs)))
