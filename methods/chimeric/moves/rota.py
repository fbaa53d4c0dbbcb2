"""Which blocks are proposed together, and which scores each of them answers for.

A patchwork is rejected when blocks disturb scores that their own decisions did not look at. So
blocks that disturb the same scores take turns, and a block that sits a turn out lends its score
to the proposed block that disturbs it most. Any rota leaves the sampler exact.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Bools, Floats, Ints

_SHUFFLES = 8


class Rota(NamedTuple):
    """Arrays of shape (turns, blocks + 1). Every block is proposed equally often."""

    proposed: Bools
    answerable: Ints
    """The block whose decision each score counts towards."""

    @property
    def share(self) -> float:
        """The chance that a given block is proposed."""
        return float(self.proposed[:, :-1].mean())

    def draw(self, count: int, rng: np.random.Generator) -> Rota:
        turns = rng.integers(len(self.proposed), size=count)
        return Rota(self.proposed[turns], self.answerable[turns])

    def pooled(self, scores: Floats) -> Floats:
        """For one row of `scores` a turn, the sum that each block answers for."""
        bins = self.answerable + np.arange(0, scores.size, scores.shape[1])[:, None]
        sums = np.bincount(bins.ravel(), scores.ravel(), scores.size)
        return np.asarray(sums, float).reshape(scores.shape)


def make_rota(blocks: int, teams: int, influence: Floats | None, rng: np.random.Generator) -> Rota:
    """`influence[i, j]` is how much moving block i disturbs score j, if that was measured."""
    if influence is None:
        members = [rng.permutation(blocks) % teams for _ in range(_SHUFFLES)]
    else:
        influence = np.where(np.eye(blocks, blocks + 1, dtype=bool), np.inf, influence)
        conflict = np.array([np.minimum(row, influence).sum(axis=1) for row in influence])
        np.fill_diagonal(conflict, 0)
        members = [_teams(conflict, teams, rng) for _ in range(_SHUFFLES)]
    proposed = np.array([np.append(own == team, False) for own in members for team in range(teams)])
    answerable = np.tile(np.arange(blocks + 1), (len(proposed), 1))
    if influence is not None:
        for turn, playing in zip(answerable, map(np.flatnonzero, proposed), strict=True):
            turn[:] = playing[influence[playing].argmax(axis=0)]
    return Rota(proposed, answerable)


def _teams(conflict: Floats, teams: int, rng: np.random.Generator) -> Ints:
    """A team for each block: the most troublesome choose first, and join the least conflict."""
    blocks = len(conflict)
    members, costs = np.empty(blocks, int), np.zeros((teams, blocks))
    order = np.argsort(-(conflict.sum(axis=1) + 1e-9) * rng.lognormal(size=blocks))
    for place, block in enumerate(order):
        team = place if place < teams else costs[:, block].argmin()
        members[block] = team
        costs[team] += conflict[block] + 1e-3  # Ties go to the smaller team.
    return members
