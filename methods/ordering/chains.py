"""One Markov chain over a network's parameters, ordering and times.

Parameters move in two ways. With the history held, which suits data that pin it down; and with
the edges' clocks held, so that the history follows the rates, which suits data that do not.
Most proposals are drawn from a fit to the warm-up, as their terms can be found in batches; a
random walk covers what that fit misses.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epiarena.methods.ordering.annealing import TRIAL_POWERS, Annealing, anneal
from epiarena.methods.ordering.history import draw_clocks, log_densities, unexplained
from epiarena.methods.ordering.moves import Mover, guide_heights
from epiarena.methods.proposals import Proposal
from epiarena.methods.run import Stream, fresh_key
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.interface import Model
from epiarena.models.meter import count_simulations
from epiarena.models.spread import Terms

_STARTS = 20
_ACCEPTANCE = 0.3
# Small graphs get several sweeps to a move of the parameters, which costs more.
_NODE_VISITS = 40
_BATCH_VALUES = 200_000


class Position(NamedTuple):
    free: Floats
    history: Floats


class Tuning(NamedTuple):
    root: Floats
    """Shapes the parameters' random walk."""
    lengths: Floats
    """Scale it with the history held, and with the clocks held."""
    guide_at: Floats
    """The parameters at which the data guide redrawn times."""
    fitted: Proposal | None = None
    walk_every: int = 1


class Segment(NamedTuple):
    position: Position
    tuning: Tuning
    steps: int
    adapting: bool
    keep_every: int
    """How often the history is recorded."""
    stream: Stream


class Walked(NamedTuple):
    position: Position
    lengths: Floats
    free: Floats
    log_likelihoods: Floats
    """Given the history."""
    histories: Floats
    blame: Floats
    """Each edge's chance of having transmitted."""
    acceptance: float
    """Of the proposals from the fit."""


def find_start(model: Model, stream: Stream) -> Position:
    """Parameters from `Space.starts`, and a history annealed to fit the data there."""
    space, spread = model.space, model.spread()
    for attempt, theta in enumerate(space.starts(stream.rng("theta"), _STARTS)):
        free = space.to_free(theta)
        theta = space.from_free(free)
        powers = np.repeat(TRIAL_POWERS, 1 + attempt // 4)
        found = anneal(model, Annealing(theta, powers, 2, stream.child(attempt)))
        if np.isfinite(found.log_weights).any():
            return Position(free, found.best)
    raise FitError(
        f"the data were impossible at all {_STARTS} starting points tried. At "
        f"{space.describe(theta)}, no history was found to explain "
        f"{unexplained(spread, spread.terms(theta), found.best)}."
    )


def walk(model: Model, task: Segment) -> Walked:
    chain, lengths = _Chain(model, task), task.tuning.lengths.copy()
    free, fits = np.empty((task.steps, len(model.space))), np.empty(task.steps)
    histories, accepted = [], 0.0
    for step in range(task.steps):
        chain.move_history()
        # Where holding the clocks allows only tiny steps, the turn is better spent the other way.
        for way in (0, int(task.adapting or lengths[1] > lengths[0] / 3)):
            if task.tuning.fitted:
                accepted += chain.jump(holding_clocks=way == 1) / 2
            if step % task.tuning.walk_every == 0:
                taken = chain.step(lengths[way], holding_clocks=way == 1)
                if task.adapting:
                    lengths[way] *= math.exp((taken - _ACCEPTANCE) * 2 / math.sqrt(step + 4))
        free[step], fits[step] = chain.point.free, chain.fit
        if step % task.keep_every == 0:
            histories.append(chain.history[0].copy())
    count_simulations(2 * task.steps)
    position, blame = Position(chain.point.free, chain.history[0]), chain.blame / task.steps
    return Walked(position, lengths, free, fits, np.array(histories), blame, accepted / task.steps)


class _Point(NamedTuple):
    free: Floats
    log_prior: float
    log_proposal: float
    """Its density under the fit."""
    terms: Terms


class _Chain:
    def __init__(self, model: Model, task: Segment) -> None:
        self.space, self.spread, self.rng = model.space, model.spread(), task.stream.rng()
        self.graph, self.tuning = self.spread.graph, task.tuning
        (self.point,) = self._points(task.position.free[None])
        self.history = task.position.history[None].copy()
        self.density, self.fit = self._score(self.point.terms, self.history)
        heights = guide_heights(self.spread, self.spread.terms(task.tuning.guide_at))
        self.mover = Mover(self.spread, heights)
        self.powers = np.ones(max(_NODE_VISITS // self.graph.size, 1))
        self.blame = np.zeros(len(self.graph.targets))
        self._fitted_points = self._draws_from_fit(2 * task.steps)

    @property
    def terms(self) -> Terms:
        return self.point.terms

    def move_history(self) -> None:
        """Local moves, then new clocks for some edges, which moves whole branches at once."""
        self.mover.sweep(self.terms, self.history, self.powers, fresh_key(self.rng))
        self.density, self.fit = self._score(self.terms, self.history)
        clocks, edges = self._clocks(self.blame), len(self.blame)
        renewed = self.rng.random(edges) < edges ** -self.rng.random()
        clocks[0, renewed] = self.rng.exponential(size=renewed.sum())
        first = self._first_cases()
        if len(self.graph.candidates) and self.rng.random() < 0.5:
            first = self.graph.first_cases(1, self.rng)
        history = self.spread.infect(first, self.terms.rates, self.graph.end, 0, clocks)
        density, fit = self._score(self.terms, history)
        if self._accepts(fit - self.fit):
            self.history, self.density, self.fit = history, density, fit

    def step(self, length: float, holding_clocks: bool) -> bool:
        shift = length * self.tuning.root @ self.rng.standard_normal(len(self.space))
        return self._try(self._points((self.point.free + shift)[None])[0], 0.0, holding_clocks)

    def jump(self, holding_clocks: bool) -> bool:
        point = next(self._fitted_points)
        return self._try(point, self.point.log_proposal - point.log_proposal, holding_clocks)

    def _try(self, point: _Point, log_hastings: float, holding_clocks: bool) -> bool:
        history = self.history
        if holding_clocks:
            clocks, first = self._clocks(np.zeros_like(self.blame)), self._first_cases()
            history = self.spread.infect(first, point.terms.rates, self.graph.end, 0, clocks)
        density, fit = self._score(point.terms, history)
        rise = log_hastings + point.log_prior - self.point.log_prior + fit - self.fit
        if not self._accepts(rise if holding_clocks else rise + density - self.density):
            return False
        self.point, self.history, self.density, self.fit = point, history, density, fit
        return True

    def _draws_from_fit(self, count: int) -> Iterator[_Point]:
        batch = max(_BATCH_VALUES // sum(values.size for values in self.terms), 1)
        for first in range(0, count, batch):
            assert self.tuning.fitted
            yield from self._points(self.tuning.fitted.sample(self.rng, min(batch, count - first)))

    def _points(self, free: Floats) -> list[_Point]:
        space, fitted = self.space, self.tuning.fitted
        proposals = fitted.log_density(free) if fitted else np.zeros(len(free))
        terms = self.spread.each_terms(space.from_free(free))
        return list(map(_Point, free, space.free_log_prior(free), proposals, terms))

    def _score(self, terms: Terms, history: Floats) -> tuple[float, float]:
        densities, fits = log_densities(self.spread, terms, history)
        return float(densities[0]), float(fits[0])

    def _clocks(self, blame: Floats) -> Floats:
        clocks, key = np.empty((1, len(blame))), np.uint64(fresh_key(self.rng))
        draw_clocks(self.graph, self.terms.rates, self.history[0], key, clocks[0], blame)
        return clocks

    def _first_cases(self) -> Floats:
        return np.where(self.history == self.graph.start, self.graph.start, np.inf)

    def _accepts(self, rise: float) -> bool:
        return rise > -self.rng.exponential()
