"""The bootstrap particle filter (Gordon, Salmond and Smith 1993).

Small filters run side by side as one batch of particles, so that Python's share of the time
stays small however few particles each has.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epiarena.methods.particle.resampling import resample
from epiarena.methods.run import fresh_keys
from epiarena.models.arrays import Floats, Ints
from epiarena.models.data import Data
from epiarena.models.errors import ModelError, listed
from epiarena.models.interface import Model, Process
from epiarena.models.limits import require_room_for_particles
from epiarena.models.meter import metered

# Numbers of state in one batch: enough to hide Python's overhead, few enough to stay in cache.
_BATCH_SIZE = 2**16

Watcher = Callable[[Floats, Floats, Ints], None]
"""Sees each data row's states, their log densities, and the parents then drawn from them."""


class Passes(NamedTuple):
    """What some filters found on their way through the data."""

    terms: Floats
    """Each row's log-likelihood given the rows before, (filters, rows); minus infinity from a
    collapse onwards."""
    ess: Floats
    """The effective number of particles before resampling, (filters, rows)."""
    explaining: Floats
    """The share of particles that could explain each column of the row at which the filter
    collapsed, (filters, columns); 1 if it did not."""

    @property
    def log_likelihoods(self) -> Floats:
        return np.asarray(self.terms.sum(axis=1))


class Filter:
    """Filters for one of a model's independent parts."""

    def __init__(self, model: Model, process: Process) -> None:
        self.space = model.space
        self.process = process

    @property
    def influences(self) -> Ints:
        """The parameters that can affect this part."""
        known = self.process.influences
        return np.arange(len(self.space)) if known is None else known

    def run(
        self, theta: Floats, particles: int, rng: np.random.Generator, watch: Watcher | None = None
    ) -> Passes:
        """One filter for each row of `theta`, all in one batch. Collapsed ones drop out of it."""
        require_room_for_particles(len(self.process.variables), len(theta) * particles)
        rows, columns = self.process.data.values.shape
        terms, ess = np.full((len(theta), rows), -np.inf), np.zeros((len(theta), rows))
        explaining = np.ones((len(theta), columns))
        keys = fresh_keys(rng, 2 * rows + 1)
        alive = np.arange(len(theta))
        each = _by_particle(theta, particles)
        states, parents = self.process.start(each, len(theta) * particles, keys.pop()), None
        for row in range(rows):
            states, log_densities = self.process.weigh(states, parents, each, row, keys.pop())
            parents, log_means, sizes = resample(log_densities, particles, keys.pop())
            terms[alive, row], ess[alive, row] = log_means, sizes
            if len(parents) < len(alive) * particles:
                self.refuse_faults(log_densities, each, row)
                lost = np.isneginf(log_means)
                possible = np.isfinite(log_densities).reshape(columns, -1, particles)
                explaining[alive[lost]] = possible[:, lost].mean(axis=2).T
                if not len(alive := alive[~lost]):
                    break
                each = _by_particle(theta[alive], particles)
            if watch:
                watch(states, log_densities, parents)
        return Passes(terms, ess, explaining)

    def refuse_faults(self, log_densities: Floats, theta: Floats, row: int) -> None:
        """Stop at a NaN or infinite density, which unlike a density of zero is a fault."""
        for column, particle in np.argwhere(~(log_densities < np.inf))[:1]:
            raise ModelError(
                f"the log density of {self.process.data.describe(row, column)} is "
                f"{log_densities[column, particle]}, with "
                f"{self.space.describe(theta[particle % len(theta)])}"
            )

    def state_size(self, theta: Floats) -> int:
        """How many numbers a particle holds: the measure of cost that needs no clock."""
        with metered():
            return max(self.process.start(theta[:1], 1, 0).size, 1)

    def batches(self, theta: Floats, particles: int) -> list[Floats]:
        """`theta` cut into batches of a good size for `run`, which pair up evenly on cores."""
        if len(theta) <= 1:
            return [theta] * len(theta)
        size = max(_BATCH_SIZE // (particles * self.state_size(theta)), 1)
        count = -(-len(theta) // size)
        return np.array_split(theta, min(count + count % 2, len(theta)) if count > 1 else 1)


def filters_of(model: Model, complete: bool = False) -> list[Filter]:
    return [Filter(model, part) for part in model.process(complete).parts()]


def estimate_log_likelihoods(
    filters: Sequence[Filter], theta: Floats, particles: int, rng: np.random.Generator
) -> Floats:
    """The log of an unbiased estimate of the likelihood at each row of `theta`."""
    total = np.zeros(len(theta))
    for part in filters:
        possible = np.isfinite(total)
        if batches := part.batches(theta[possible], particles):
            passes = [part.run(batch, particles, rng).log_likelihoods for batch in batches]
            total[possible] += np.concatenate(passes)
    return total


def collapse_reason(filters: Sequence[Filter], passes: Sequence[Passes]) -> str | None:
    """The first observation that no particle of any replicate explained, given each part's."""
    collapses = []
    for part, replicates in zip(filters, passes, strict=True):
        reached = np.isfinite(replicates.terms).sum(axis=1)
        if (row := int(reached.max())) < len(part.process.data.times):
            shares = replicates.explaining[reached == row].mean(axis=0)
            collapses.append((row, _unexplained(part.process.data, row, shares)))
    return min(collapses)[1] if collapses else None


def _unexplained(data: Data, row: int, shares: Floats) -> str:
    if shares.min() == 0:
        return f"no particle could explain {data.describe(row, int(shares.argmin()))}"
    together = listed(data.describe(row, int(column)) for column in np.flatnonzero(shares < 1))
    return f"no particle could explain these together: {together}"


def _by_particle(theta: Floats, particles: int) -> Floats:
    """One shared row where possible, which lets the simulator do its sums once."""
    if len(theta) == 1 or (theta == theta[0]).all():
        return theta[:1]
    return np.repeat(theta, particles, axis=0)
