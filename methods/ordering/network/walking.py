"""One Markov chain over a network's parameters, ordering and times.

Parameters move in two ways. With the history held, which suits data that pin it down; and with
the edges' clocks held, so that the history follows the rates, which suits data that do not.
Most proposals are drawn from a fit to the warm-up, as their terms can be found in batches; a
random walk covers what that fit misses.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epiarena.methods.ordering.chains import Segment
from epiarena.methods.ordering.network.densities import draw_clocks, log_densities
from epiarena.methods.ordering.network.moves import Mover, guide_heights
from epiarena.methods.proposals import Proposal
from epiarena.methods.run import fresh_key
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model
from epiarena.models.meter import count_simulations
from epiarena.models.spread import Terms

_WANTED_ACCEPTANCE = 0.3
# Small graphs get several passes of local moves to a move of the parameters, which costs more.
_NODE_VISITS = 40
_BATCH_VALUES = 200_000
_TIMES_KEPT_PER_SWEEP = 100
_WORK_PER_SWEEP, _WORK_PER_EDGE = 3e-4, 1e-6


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


class Walk(NamedTuple):
    """A chain after each of some sweeps, and what they took."""

    end: Position
    lengths: Floats
    """Warm-up adapts them as it goes."""
    free: Floats
    data_scores: Floats
    histories: Floats
    """On a large graph, only some are kept."""
    blame: Floats
    """Each edge's chance of having transmitted, summed over the sweeps."""
    accepted: float
    """The share of the fitted proposals that were, summed likewise."""
    work: float


def walk(model: Model, segment: Segment[Position, Tuning]) -> Walk:
    chain, tuning, sweeps = _Chain(model, segment), segment.tuning, segment.sweeps
    free, scores = np.empty((sweeps, len(model.space))), np.empty(sweeps)
    lengths, histories, accepted = tuning.lengths.copy(), [], 0.0
    keep_every = math.ceil(chain.graph.size / _TIMES_KEPT_PER_SWEEP)
    # Where holding the clocks allows only tiny steps, the turn is better spent the other way.
    ways = (False, bool(segment.is_warmup or lengths[1] > lengths[0] / 3))
    for sweep in range(sweeps):
        chain.move_history()
        for holding_clocks in ways:
            way = int(holding_clocks)
            if tuning.fitted:
                accepted += chain.jump(holding_clocks) / len(ways)
            if segment.is_warmup:
                excess = chain.step(lengths[way], holding_clocks) - _WANTED_ACCEPTANCE
                lengths[way] *= math.exp(2 * excess / math.sqrt(sweep + 4))
            elif sweep % tuning.walk_every == 0:
                chain.step(lengths[way], holding_clocks)
        free[sweep], scores[sweep] = chain.point.free, chain.fit
        if sweep % keep_every == 0:
            histories.append(chain.history[0].copy())
    count_simulations(2 * sweeps)
    end = Position(chain.point.free, chain.history[0])
    work = sweeps * (_WORK_PER_SWEEP + _WORK_PER_EDGE * (len(chain.blame) + chain.graph.size))
    return Walk(end, lengths, free, scores, np.array(histories), chain.blame, accepted, work)


def joined(walks: Sequence[Walk]) -> Walk:
    ends, lengths, free, data_scores, histories, *totals = zip(*walks, strict=True)
    traces = map(np.concatenate, (free, data_scores, histories))
    return Walk._make([ends[-1], lengths[-1], *traces, *map(sum, totals)])


class _Point(NamedTuple):
    free: Floats
    log_prior: float
    log_proposal: float
    """Its density under the fit."""
    terms: Terms


class _Chain:
    def __init__(self, model: Model, segment: Segment[Position, Tuning]) -> None:
        self.space, self.spread, self.rng = model.space, model.spread(), segment.stream.rng()
        self.graph, self.tuning = self.spread.graph, segment.tuning
        (self.point,) = self._points(segment.position.free[None])
        self.history = segment.position.history[None].copy()
        self.density, self.fit = self._score(self.point.terms, self.history)
        heights = guide_heights(self.spread, self.spread.terms(segment.tuning.guide_at))
        self.mover = Mover(self.spread, heights)
        self.powers = np.ones(max(_NODE_VISITS // self.graph.size, 1))
        self.blame = np.zeros(len(self.graph.targets))
        self._fitted_points = self._draws_from_fit(2 * segment.sweeps)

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
