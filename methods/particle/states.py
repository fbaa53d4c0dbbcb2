"""What a filter learns of the hidden states: filtered means and smoothed trajectories."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from epiarena.methods.chains import stacked
from epiarena.methods.particle.filtering import filters_of
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats, Ints
from epiarena.models.data import Cell
from epiarena.models.errors import FitError, InputError, unknown
from epiarena.models.interface import Capability, Model, Paths, Process


class Tracking(NamedTuple):
    part: int
    theta: Floats
    particles: int
    variables: Sequence[str] | None
    trajectories: int
    stream: Stream


class Tracked(NamedTuple):
    terms: Floats
    means: Floats
    """(rows, variables)."""
    trajectories: Floats
    """(trajectories, rows, variables)."""


class Genealogy:
    """Watches one filter. It forgets lineages that die out, so its memory stays small."""

    def __init__(self, process: Process, wanted: Sequence[int]) -> None:
        self._process, self._wanted = process, list(wanted)
        self.means: list[Floats] = []
        self._values: list[Floats] = []
        self._parents: list[Ints] = []

    def watch(self, states: Floats, log_densities: Floats, parents: Ints) -> None:
        values = self._process.read(states)[self._wanted]
        self.means.append(values @ softmax(log_densities.sum(axis=0)))
        self._values.append(values)
        self._parents.append(parents)
        for row in reversed(range(len(self._values))):
            kept, self._parents[row] = np.unique(self._parents[row], return_inverse=True)
            if len(kept) == self._values[row].shape[1]:
                break
            self._values[row] = self._values[row][:, kept]
            if row:
                self._parents[row - 1] = self._parents[row - 1][kept]

    def trace(self, particles: Ints) -> Floats:
        """The histories of some of the last resampled particles, (particles, rows, variables)."""
        history = []
        for values, parents in zip(self._values[::-1], self._parents[::-1], strict=True):
            particles = parents[particles]
            history.append(values[:, particles].T)
        return np.stack(history[::-1], axis=1)


def track(model: Model, task: Tracking) -> Tracked | None:
    """One watched filter; None if it collapses."""
    part, rng = filters_of(model, complete=True)[task.part], task.stream.rng()
    genealogy = Genealogy(part.process, _wanted(part.process, task.variables))
    terms = part.run(task.theta[None], task.particles, rng, genealogy.watch).terms[0]
    if np.isneginf(terms[-1]):
        return None
    trajectories = genealogy.trace(rng.integers(task.particles, size=task.trajectories))
    return Tracked(terms, np.array(genealogy.means), trajectories)


def check_variables(model: Model, variables: Sequence[str] | None) -> None:
    if model.lacks(Capability.FILTER):
        raise model.refusal(Capability.FILTER)
    known = dict.fromkeys(cell.variable for cell in model.process(complete=True).variables)
    for name in variables or ():
        if name not in known:
            raise InputError(unknown("variable", name, known), ["variables"])


def hidden_states(
    run: Run,
    theta: Floats,
    particles: int,
    replicates: int,
    variables: Sequence[str] | None,
    trajectories: int,
) -> tuple[Paths, Paths]:
    """Filtered means as one path, and smoothed ones. Replicates count by their likelihoods."""
    cells: list[Cell] = []
    means, paths = [], []
    for index, part in enumerate(filters_of(run.model, complete=True)):
        streams = [run.stream.child("states", index, number) for number in range(replicates)]
        tasks = [Tracking(index, theta, particles, variables, trajectories, s) for s in streams]
        survivors = [tracked for tracked in run.map(track, tasks) if tracked]
        if not survivors:
            raise FitError(f"every filter of {particles} particles collapsed; give more particles")
        terms, filtered, traced = stacked(survivors)
        weights = softmax(terms.cumsum(axis=1), axis=0)
        chosen = run.stream.rng("chosen", index).choice(len(terms), trajectories, p=weights[:, -1])
        cells += [part.process.variables[i] for i in _wanted(part.process, variables)]
        means.append(np.einsum("fr,frv->rv", weights, filtered))
        paths.append(traced[chosen, np.arange(trajectories)])
    times = run.model.data.times
    return (
        Paths(times, tuple(cells), np.concatenate(means, axis=-1)[None]),
        Paths(times, tuple(cells), np.concatenate(paths, axis=-1)),
    )


def _wanted(process: Process, variables: Sequence[str] | None) -> list[int]:
    cells = enumerate(process.variables)
    return [index for index, cell in cells if variables is None or cell.variable in variables]
