"""One ensemble of walkers, moved by the emcee package (Foreman-Mackey et al. 2013)."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from epiarena.methods.chains import stranded_chains
from epiarena.methods.run import Stream
from epiarena.methods.starting import finite_starts
from epiarena.methods.trajectory import checked_scores
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

_SCATTERS = (1e-2, 1e-4, 1e-6)


class Walk(NamedTuple):
    """An ensemble's history on the free scale."""

    free: Floats
    """(steps, walkers, parameters)."""
    log_posterior: Floats
    """(steps, walkers)."""

    def last(self) -> Walk:
        return Walk(self.free[-1:], self.log_posterior[-1:])


class Segment(NamedTuple):
    """A request to continue from `start`, keeping every `thin`th of `kept * thin` steps."""

    start: Walk
    kept: int
    thin: int
    stream: Stream


def start_walkers(model: Model, task: tuple[int, int, Stream]) -> Walk:
    """Distinct points at which the data are possible, each the best of some `candidates`."""
    walkers, candidates, stream = task
    ode = model.deterministic()
    theta, _ = finite_starts(
        model.space,
        lambda theta, _: checked_scores(ode, theta).sum(axis=1),
        walkers,
        stream,
        batch=walkers * candidates,
    )
    # Walkers only move along their own differences, so those that share a `start` must part.
    free, rng = model.space.to_free(theta), stream.rng("scatter")
    waiting = np.arange(walkers)
    for scatter in _SCATTERS:
        nearby = rng.normal(free[waiting], scatter)
        possible = np.isfinite(_log_posterior(ode, nearby))
        free[waiting[possible]] = nearby[possible]
        if not len(waiting := waiting[~possible]):
            break
    return Walk(free[None], _log_posterior(ode, free)[None])


def walk(model: Model, segment: Segment) -> tuple[Walk, float]:
    """The steps of one segment, and the share of moves accepted in them."""
    import emcee

    free, log_posterior = segment.start.free[-1], segment.start.log_posterior[-1]
    walkers, size = free.shape
    # Differential evolution mixes faster; stretching brings outlying walkers in.
    moves = [(emcee.moves.DEMove(), 0.7), (emcee.moves.StretchMove(), 0.3)]
    target = partial(_log_posterior, model.deterministic())
    sampler = emcee.EnsembleSampler(walkers, size, target, moves=moves, vectorize=True)
    sampler.log_prob_fn = target  # emcee's wrapper prints the walkers and a traceback on any error.
    random_state = np.random.RandomState(np.random.MT19937(segment.stream.seed)).get_state()
    sampler.run_mcmc(
        emcee.State(free, log_prob=log_posterior, random_state=random_state),
        segment.kept,
        thin_by=segment.thin,
        skip_initial_state_check=True,
    )
    steps = Walk(sampler.get_chain(), sampler.get_log_prob())
    return steps, float(sampler.acceptance_fraction.mean())


def regroup(history: Walk, rng: np.random.Generator) -> tuple[Walk, int]:
    """The last state with each stranded walker moved to another's place, and how many were."""
    walkers, size = history.free.shape[1:]
    stranded = stranded_chains(history.log_posterior[len(history.free) // 2 :].T)
    others = np.setdiff1d(np.arange(walkers), stranded)
    if len(others) <= size:  # They would not span the space.
        return history.last(), 0
    source = np.arange(walkers)
    source[stranded] = rng.choice(others, len(stranded))
    return Walk(history.free[-1:, source], history.log_posterior[-1:, source]), len(stranded)


def _log_posterior(ode: Model, free: Floats) -> Floats:
    log_likelihood = checked_scores(ode, ode.space.from_free(free)).sum(axis=1)
    return np.asarray(log_likelihood + ode.space.free_log_prior(free))
