"""Many short chains that tune one kernel between them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiarena.methods.chimeric.chimeric_first import ChimericFirst, Moves, Points
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

_STEPS_KEPT = 0.35


class Visit(NamedTuple):
    points: Points
    steps: Floats
    sample: Floats
    """Points along the way, on the free scale, to fit proposals to."""
    final_acceptance: float
    """The share of the blocks' own acceptances that stood."""


def advance_population(
    model: Model,
    kernel: ChimericFirst,
    points: Points,
    iterations: int,
    thin: int,
    rng: np.random.Generator,
) -> Visit:
    """Iterate, adapting the step sizes on the way."""
    accepted = kept = 1e-9
    sample = []
    for number in range(1, iterations + 1):
        points, moves = kernel.iterate(model, points, rng)
        accepted += moves.accepted[:, :-1].sum()
        kept += moves.kept[:, :-1].sum()
        kernel = replace(kernel, steps=_nudged(kernel.steps, moves, kept / accepted))
        if number % thin == 0:
            sample.append(kernel.coordinates.to_free(model.space, points.position))
    return Visit(points, kernel.steps, np.vstack(sample), float(kept / accepted))


def _nudged(steps: Floats, moves: Moves, final_acceptance: float) -> Floats:
    """A block is not blamed for the final rejections that all blocks suffer."""
    wanted = _STEPS_KEPT * np.append(np.full(len(steps) - 1, final_acceptance), 1)
    stepped = moves.proposed & ~moves.jumped
    surplus = np.sum(moves.kept - wanted, axis=0, where=stepped) / (stepped.sum(axis=0) + 25)
    return np.asarray(np.clip(steps * np.exp(2 * surplus), 1e-6, 1))
