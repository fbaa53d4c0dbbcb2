"""Where the truth falls among a fit's draws. For a sound method that is uniform on (0, 1)."""

from __future__ import annotations

import numpy as np

from epiarena.methods.convergence import rhat_and_ess
from epiarena.methods.particle.filtering import estimate_log_likelihoods, filters_of
from epiarena.methods.result import Result
from epiarena.methods.run import fresh_key
from epiarena.methods.weights import weighted_ess
from epiarena.models.arrays import Floats
from epiarena.models.interface import Capability, Model

MOST_DRAWS = 100
FEWEST_DRAWS = 20
"""Any fewer would let a chain that is stuck at one good point pass."""
PARTICLES = 128


def nearly_independent(result: Result, rng: np.random.Generator) -> Floats:
    """Equally weighted draws, one for every two effective ones, spread evenly through the fit.

    Each comes from a random place in its own stretch: a fixed stride could keep meeting the same
    walker of an ensemble.
    """
    count = int(np.clip(_effective_draws(result) / 2, FEWEST_DRAWS, MOST_DRAWS))
    count = min(count, len(result.points))
    marks = (np.arange(count) + rng.random(count)) / count
    return result.points[np.searchsorted(np.cumsum(result.weights)[:-1], marks, side="right")]


def fractional_ranks(truth: Floats, draws: Floats, rng: np.random.Generator) -> Floats:
    """The rank of each column's `truth`, placed at random among its ties and within its own step.

    That makes it exactly uniform for any number of draws, and for whole numbers too.
    """
    below, tied = (draws < truth).sum(axis=0), (draws == truth).sum(axis=0)
    return np.asarray((below + (tied + 1) * rng.random(len(truth))) / (len(draws) + 1))


def name_of_fit(model: Model) -> str:
    """What `fit_to_data` measures on this model."""
    has_none = model.lacks(Capability.FILTER) and model.lacks(Capability.SCORE)
    return "closeness to the data" if has_none else "log-likelihood"


def fit_to_data(model: Model, theta: Floats, rng: np.random.Generator) -> Floats:
    """The log-likelihood of each row of `theta`, or an estimate, or else a stand-in.

    The truth and the draws of a sound method are exchangeable given the data, and stay so under
    any function of both, random or not. So noise here costs power and raises no false alarm,
    provided that every row is treated alike.
    """
    if not model.lacks(Capability.FILTER):
        return estimate_log_likelihoods(filters_of(model), theta, PARTICLES, rng)
    if not model.lacks(Capability.SCORE):
        return np.asarray(model.score(theta, fresh_key(rng)).sum(axis=1))
    gaps = np.arcsinh(model.simulate(theta, fresh_key(rng))) - np.arcsinh(model.data.values)
    return np.asarray(-np.nansum(gaps**2, axis=(1, 2)))


def _effective_draws(result: Result) -> float:
    if result.ess is not None:
        return float(np.nan_to_num(result.ess).min())
    if result.log_weights is not None:
        return weighted_ess(result.log_weights)
    assert result.draws is not None
    if result.draws.shape[1] < FEWEST_DRAWS:
        return len(result.points)
    return float(np.nan_to_num(rhat_and_ess(result.draws)[1]).min())
