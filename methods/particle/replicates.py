"""Repeated filters: running them on the workers, combining them, and measuring their noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from epiarena.methods.chains import joined
from epiarena.methods.particle.filtering import Passes, filters_of
from epiarena.methods.run import Run, Stream
from epiarena.methods.weights import jackknife_se, log_mean
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

_GREATEST_NOISE = 4.0


class Batch(NamedTuple):
    part: int
    theta: Floats
    particles: int
    stream: Stream


def run_batch(model: Model, batch: Batch) -> Passes:
    return filters_of(model)[batch.part].run(batch.theta, batch.particles, batch.stream.rng())


def filter_parts(
    run: Run, theta: Floats, particles: int, stream: Stream, parts: Sequence[int] | None = None
) -> list[Passes]:
    """For each of the model's parts, or those given, a filter at each row of `theta`."""
    filters = filters_of(run.model)
    parts = range(len(filters)) if parts is None else parts
    batches = [
        Batch(part, rows, particles, stream.child(part, number))
        for part in parts
        for number, rows in enumerate(filters[part].batches(theta, particles))
    ]
    done = list(zip(batches, run.map(run_batch, batches), strict=True))
    return [joined([found for b, found in done if b.part == part]) for part in parts]


def replicate(run: Run, theta: Floats, particles: int, replicates: int, stream: Stream) -> Floats:
    """Log-likelihood estimates, (parts, points, replicates)."""
    passes = filter_parts(run, theta.repeat(replicates, axis=0), particles, stream)
    return np.array([part.log_likelihoods.reshape(-1, replicates) for part in passes])


def evaluate(
    run: Run, theta: Floats, particles: int, replicates: int, stream: Stream
) -> tuple[Floats, Floats]:
    """Each point's log-likelihood and its standard error, averaging part by part."""
    estimates = replicate(run, theta, particles, replicates, stream)
    return log_mean(estimates).sum(axis=0), np.sqrt((jackknife_se(estimates) ** 2).sum(axis=0))


def noise(log_likelihoods: Floats) -> float:
    """The sd of log-likelihood estimates, (points, replicates), in a form that allows collapses.

    A chain that proposed its own point again would accept at the rate E min(L, L') / E L. For
    normal errors of sd s that is 2 Phi(-s / sqrt 2) (Pitt et al. 2012), which is solved for s.
    """
    count = log_likelihoods.shape[-1]
    rates = np.zeros(len(log_likelihoods))
    survived = np.isfinite(log_likelihoods).any(axis=-1)
    shares = np.sort(special.softmax(log_likelihoods[survived], axis=-1))
    rates[survived] = 2 * shares @ np.arange(count)[::-1] / (count - 1)
    return float(np.clip(-math.sqrt(2) * special.ndtri(rates.mean() / 2), 0, _GREATEST_NOISE))
