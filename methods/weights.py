"""Importance weights and likelihood estimates: their worth, their mean, and resampling by them."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import softmax

from epiarena.models.arrays import Floats, Ints


def weighted_ess(log_weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(1 / np.sum(softmax(log_weights) ** 2))


def effective_sizes(theta: Floats, log_weights: Floats | None) -> Floats:
    """Each parameter's effective size in independent, weighted draws, from its mean's variance.

    Kish's size is only a ceiling: it flatters weights that are heaviest in the tails.
    """
    if log_weights is None:
        return np.full(theta.shape[1], float(len(theta)))
    weights = softmax(log_weights)
    squares = (theta - weights @ theta) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = weights @ squares / (weights**2 @ squares)
    return np.asarray(np.fmin(sizes, weighted_ess(log_weights)))


def evenly_by_weight(weights: Floats, count: int, offset: float = 0.5) -> Ints:
    """Systematic resampling: `count` ascending indices, each as often as its weight deserves."""
    edges = np.cumsum(weights)
    marks = (np.arange(count) + offset) * (edges[-1] / count)
    return np.asarray(np.searchsorted(edges[:-1], marks, side="right"))


def clipped(log_weights: Floats) -> Floats:
    """The heaviest tenth weigh the same, so that one lucky point cannot collapse a proposal."""
    possible = np.sort(log_weights[np.isfinite(log_weights)])
    return np.asarray(np.minimum(log_weights, possible[-len(log_weights) // 10 :][0]))


def log_mean(log_likelihoods: Floats) -> Floats:
    """The log of the mean likelihood along the last axis; minus infinity counts as zero."""
    total = np.logaddexp.reduce(log_likelihoods, axis=-1)
    return np.asarray(total - math.log(log_likelihoods.shape[-1]))


def jackknife_se(log_likelihoods: Floats) -> Floats:
    """The standard error of `log_mean`; NaN unless at least two are finite."""
    count = log_likelihoods.shape[-1]
    nothing = np.full((*log_likelihoods.shape[:-1], 1), -np.inf)
    padded = np.concatenate([nothing, log_likelihoods, nothing], axis=-1)
    before = np.logaddexp.accumulate(padded, axis=-1)[..., :-2]
    after = np.logaddexp.accumulate(padded[..., ::-1], axis=-1)[..., ::-1][..., 2:]
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt((count - 1) * np.logaddexp(before, after).var(axis=-1)))
