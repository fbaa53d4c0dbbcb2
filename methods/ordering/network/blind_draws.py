"""The likelihood from orderings drawn by their chance, and times drawn blind to the data.

An ordering's chance is the product, over its infections, of the share of the total rate that was
aimed at that node. Each wait is then drawn in turn, cut off at the end of the window. That is not
the law of the times given the ordering, so the plain mean is biased; weighting each draw by its
chance of fitting in the window, and of nothing following, makes it exact.

An ordering is held as each node's rank: 0 for a first case, and `size` for one never infected.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from epiarena.methods.ordering.network.densities import log_likelihoods
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats, Ints
from epiarena.models.interface import Model
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.meter import count_simulations
from epiarena.models.spread import Graph, Spread

MOST_LISTED = 500

_STEPS = 1000
_TIMES_PER_STEP = 4
_MOST_VALUES = 500_000


class Listing(NamedTuple):
    ranks: Ints
    chances: Floats


class Replicate(NamedTuple):
    theta: Floats
    listing: Listing | None
    weighted: bool
    stream: Stream


class Estimate(NamedTuple):
    log_mean: float
    ess: float
    """How many of the draws mattered."""


def list_orderings(graph: Graph, rates: Floats) -> Listing | None:
    """The allowable orderings of every length, or None if there are too many."""
    waiting = []
    for first in [[node] for node in graph.candidates] or [[]]:
        ranks = np.full(graph.size, graph.size)
        ranks[[*graph.known, *first]] = 0
        waiting.append((ranks, 0, 1 / max(len(graph.candidates), 1)))
    for ranks, length, chance in waiting:
        if len(waiting) > MOST_LISTED:
            return None
        live = (ranks[graph.sources] <= length) & (ranks[graph.targets] > length)
        aimed = np.bincount(graph.targets, rates * live, graph.size)
        for node in np.flatnonzero(aimed)[: MOST_LISTED + 1]:
            longer = ranks.copy()
            longer[node] = length + 1
            waiting.append((longer, length + 1, chance * aimed[node] / aimed.sum()))
    return Listing(np.array([x[0] for x in waiting]), np.array([x[2] for x in waiting]))


def estimate(model: Model, task: Replicate) -> Estimate:
    """One independent run, so that the spread between runs allows for a chain's correlation."""
    spread, rng = model.spread(), task.stream.rng()
    terms = spread.terms(task.theta)
    if task.listing is None:
        ranks = _drawn_orderings(spread, terms.rates, rng)
        totals = _total_rates(spread.graph, terms.rates, ranks)
    else:
        visits = np.repeat(_visited_orderings(task.listing.chances, rng), _TIMES_PER_STEP)
        ranks = task.listing.ranks[visits]
        totals = _total_rates(spread.graph, terms.rates, task.listing.ranks)[visits]
    count_simulations(len(ranks))
    histories, log_weights = _draw_times(spread.graph, ranks, totals, rng)
    logs = log_likelihoods(spread, terms, histories)
    if task.weighted:
        assert task.listing is not None
        logs += log_weights + math.log(task.listing.chances.sum())
    if logs.max() == -np.inf:
        return Estimate(-math.inf, 0.0)
    shares = np.exp(logs - logs.max())
    return Estimate(logsumexp(logs) - math.log(len(logs)), shares.sum() ** 2 / (shares @ shares))


def _visited_orderings(chances: Floats, rng: np.random.Generator) -> Ints:
    """A Metropolis chain with uniform candidates, begun in balance so that it needs no warm-up."""
    visits = rng.integers(len(chances), size=_STEPS)
    visits[0] = rng.choice(len(chances), p=chances / chances.sum())
    _accept_or_repeat(chances, rng.random(_STEPS), visits)
    return visits


@lean_kernel
def _accept_or_repeat(chances: Floats, uniforms: Floats, visits: Ints) -> None:
    for step in range(1, len(visits)):
        if uniforms[step] * chances[visits[step - 1]] >= chances[visits[step]]:
            visits[step] = visits[step - 1]


def _drawn_orderings(spread: Spread, rates: Floats, rng: np.random.Generator) -> Ints:
    """Draws from the chain's own limit, with no list: complete outbreaks, each cut anywhere."""
    graph = spread.graph
    runs = int(np.clip(_MOST_VALUES // (len(rates) + graph.size), 16, _STEPS * _TIMES_PER_STEP))
    times = spread.infect(graph.first_cases(runs, rng), rates, math.inf, int(rng.integers(2**63)))
    firsts = (times == graph.start).sum(axis=1, keepdims=True)
    ranks = np.maximum(times.argsort(axis=1).argsort(axis=1) + 1 - firsts, 0)
    lengths = np.isfinite(times).sum(axis=1) - firsts[:, 0] + 1
    # The chances of each length sum to one, so a first case counts once for each length it allows.
    chosen = rng.choice(runs, runs, p=lengths / lengths.sum()) if np.ptp(lengths) else slice(None)
    ranks = ranks[chosen]
    return np.where(ranks <= rng.integers(lengths[chosen])[:, None], ranks, graph.size)


def _total_rates(graph: Graph, rates: Floats, ranks: Ints) -> Floats:
    """The rate of all transmissions once the first k nodes are infected, (orderings, k)."""
    begins, ends = ranks[:, graph.sources], ranks[:, graph.targets]
    live, width = (rates * (begins < ends)).ravel(), graph.size + 1
    offsets = np.arange(len(ranks))[:, None] * width
    rises, falls = (
        np.bincount((offsets + x).ravel(), live, offsets.size * width) for x in (begins, ends)
    )
    return np.maximum(np.cumsum((rises - falls).reshape(-1, width), axis=1), 0)


def _draw_times(
    graph: Graph, ranks: Ints, totals: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Histories with these orderings, and the log weight that corrects each."""
    lengths = np.where(ranks < graph.size, ranks, 0).max(axis=1)
    times = np.full((len(ranks), graph.size + 1), np.inf)
    times[:, 0], log_weights = graph.start, np.zeros(len(ranks))
    for count in range(lengths.max()):
        going = np.flatnonzero(lengths > count)
        rate, now = np.maximum(totals[going, count], 1e-300), times[going, count]
        fits = -np.expm1(-rate * (graph.end - now))
        wait = -np.log1p(-fits * rng.random(len(going))) / rate
        times[going, count + 1] = np.minimum(now + wait, graph.end)
        with np.errstate(divide="ignore"):
            log_weights[going] += np.log(fits)
    every = np.arange(len(ranks))
    log_weights -= totals[every, lengths] * (graph.end - times[every, lengths])
    return np.take_along_axis(times, ranks, axis=1), log_weights
