"""The hidden state at a forecast's origin, for each of a fit's draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.methods.particle.filtering import Filter
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats, Ints
from epiarena.models.interface import Model, Process
from epiarena.models.threads import in_threads

_ATTEMPTS = 3
_GROWTH = 4


class Estimate(NamedTuple):
    states: Floats
    """(numbers, draws, runs of each draw); NaN for a draw at which every filter collapsed."""
    ess: Floats
    """For each draw, the fewest effective particles that its filter had at any row."""


def on_trajectory(process: Process, theta: Floats, row: int, stream: Stream) -> Estimate:
    """Where an ODE has got to by `row`."""
    states = process.start(theta, len(theta), stream.key("start"))
    for earlier in range(row + 1):
        states, _ = process.measure(states, None, theta, earlier, stream.key(earlier))
    return Estimate(states[:, :, None], np.full(len(theta), np.inf))


def filtered(
    model: Model,
    process: Process,
    theta: Floats,
    row: int,
    runs: int,
    particles: int,
    stream: Stream,
) -> Estimate:
    """`runs` states for each row of `theta`, from a filter of its own on the data up to `row`.

    Dropping a draw whose filter collapses would bias the rest, so it first gets more particles.
    """
    part = Filter(model, process)
    states = np.full((part.state_size(theta), len(theta), runs), np.nan)
    ess, pending = np.zeros(len(theta)), np.arange(len(theta))

    def run_batch(task: tuple[Ints, int]) -> None:
        draws, count = task
        rng, seen = stream.rng(int(draws[0]), count), 0
        at_origin: list[Floats] = []

        def watch(current: Floats, log_densities: Floats, parents: Ints) -> None:
            nonlocal seen
            if seen == row:
                chosen = parents.reshape(-1, count)[:, rng.integers(count, size=runs)]
                at_origin.append(current[:, chosen])
            seen += 1

        passes = part.run(theta[draws], count, rng, watch)
        if at_origin:
            alive = np.isfinite(passes.terms[:, row])
            states[:, draws[alive]] = at_origin[0]
            ess[draws[alive]] = passes.ess[alive, : row + 1].min(axis=1)

    for attempt in range(_ATTEMPTS):
        count = particles * _GROWTH**attempt
        edges = np.cumsum([len(batch) for batch in part.batches(theta[pending], count)])
        list(in_threads(run_batch, [(draws, count) for draws in np.split(pending, edges[:-1])]))
        if not len(pending := np.flatnonzero(ess == 0)):
            break
    return Estimate(states, ess)
