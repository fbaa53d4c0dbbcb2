"""Independent runs of SMC², pooled by their evidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model


class Voyage(NamedTuple):
    chains: int
    length: int
    particles: int
    stream: Stream


class Island(NamedTuple):
    theta: Floats
    """(steps, chains, parameters)."""
    weights: Floats
    log_evidence: float


def sail(model: Model, voyage: Voyage) -> Island:
    from epiarena.methods.particle.posterior.adapted_samplers import run_smc2

    free, weights, log_evidence = run_smc2(model, *voyage)
    return Island(model.space.from_free(free), weights, log_evidence)


def pooled(islands: list[Island]) -> tuple[Floats, Floats, Floats]:
    """Points, weights that add up to one, and log evidences, each with islands on a first axis."""
    theta, weights, log_evidences = map(np.array, zip(*islands, strict=True))
    shares = softmax(log_evidences) if weights.any() else np.zeros(len(islands))
    return theta, weights * shares[:, None, None], log_evidences


def effective_size(theta: Floats, weights: Floats) -> Floats:
    """From the variance of the mean between chains, or between islands if that is greater."""
    weighted = weights[..., None]
    offsets = theta - np.sum(weighted * theta, axis=(0, 1, 2))
    by_chain = np.sum(weighted * offsets, axis=1)
    between_chains = np.sum(by_chain**2, axis=(0, 1))
    dominance = np.sum(weights.sum(axis=(1, 2)) ** 2)
    between_islands = np.sum(by_chain.sum(axis=1) ** 2, axis=0) / max(1 - dominance, 1e-3)
    variance = np.sum(weighted * offsets**2, axis=(0, 1, 2))
    of_the_mean = np.maximum(between_chains, between_islands)
    return np.asarray(np.divide(variance, of_the_mean, np.ones_like(variance), where=variance > 0))
