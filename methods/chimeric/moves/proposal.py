"""The exact sampler's proposal: a mixture for each block, fitted to a sample."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.methods.chimeric.blocks import Blocks
from epiarena.methods.chimeric.moves.mixtures import Mixtures, fit_mixtures
from epiarena.models.arrays import Floats, Ints

_POINTS_PER_COEFFICIENT = 12
_BLOCKS_PER_GROUP = 64


class Group(NamedTuple):
    """Blocks with equally many parameters."""

    blocks: Ints
    columns: Ints
    """(blocks, dimensions)."""
    mixtures: Mixtures


class BlockProposal(NamedTuple):
    """Local parameters are modelled net of their linear dependence on the shared ones."""

    local: list[Group]
    shared: Group | None
    slopes: Floats
    """(shared parameters, all parameters); zero in the shared parameters' own columns."""

    def move_local(
        self, position: Floats, sizes: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A move for every block, and the log Hastings ratios, which like `sizes` are by block."""
        trend = position[:, self.shared.columns[0]] @ self.slopes if self.shared else 0
        moved, hastings = _move(self.local, position - trend, sizes, rng)
        return moved + trend, hastings

    def move_shared(
        self, position: Floats, sizes: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A move of the shared parameters that carries the local ones along; a shear."""
        assert self.shared
        moved, hastings = _move([self.shared], position, sizes, rng)
        return moved + (moved - position)[:, self.shared.columns[0]] @ self.slopes, hastings[:, -1]


def fit_block_proposal(
    blocks: Blocks, position: Floats, most_components: int, rng: np.random.Generator
) -> BlockProposal:
    def fit(members: Ints, columns: Ints, sample: Floats) -> Group:
        dimensions = columns.shape[1]
        coefficients = (dimensions + 1) * (dimensions + 2) // 2
        affordable = len(sample) // (_POINTS_PER_COEFFICIENT * coefficients)
        components = min(max(affordable, 1), most_components)
        return Group(members, columns, fit_mixtures(sample.T[columns], components, rng))

    shared = None
    slopes = _slopes(position, blocks.shared)
    if len(blocks.shared):
        shared = fit(np.array([len(blocks)]), blocks.shared[None], position)
    net = position - position[:, blocks.shared] @ slopes
    local = [fit(members, columns, net) for members, columns in _alike(blocks)]
    return BlockProposal(local, shared, slopes)


def _alike(blocks: Blocks) -> list[tuple[Ints, Ints]]:
    """Sets of blocks with equally many parameters, and those parameters."""
    sizes = np.bincount(blocks.of_parameter)[: len(blocks)]
    by_block, firsts = np.argsort(blocks.of_parameter, kind="stable"), sizes.cumsum() - sizes
    sets = []
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        for some in np.split(members, range(_BLOCKS_PER_GROUP, len(members), _BLOCKS_PER_GROUP)):
            sets.append((some, by_block[firsts[some, None] + np.arange(size)]))
    return sets


def _slopes(position: Floats, shared: Ints) -> Floats:
    """Regression on the shared parameters, kept only where it explains a fair share."""
    centred = position - position.mean(axis=0)
    slopes = np.linalg.lstsq(centred[:, shared], centred)[0]
    slopes[:, (centred[:, shared] @ slopes).var(axis=0) < 0.2 * centred.var(axis=0)] = 0
    slopes[:, shared] = 0
    return np.asarray(slopes, float)


def _move(
    groups: list[Group], position: Floats, sizes: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    moved, hastings = position.copy(), np.zeros_like(sizes)
    for blocks, columns, mixtures in groups:
        moved.T[columns], hastings.T[blocks] = mixtures.move(
            position.T[columns], sizes.T[blocks], rng
        )
    return moved, hastings
