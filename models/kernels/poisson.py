"""Exact Poisson draws. A mean that is negative, infinite or NaN gives NaN."""

from __future__ import annotations

from epiarena.models.kernels.binomial import draw_rarer
from epiarena.models.kernels.bits import Key, subkey
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.packs import WIDTH, Pack, load, spread, store
from epiarena.models.kernels.pointers import Pointer

_TRIALS = 2.0**200
"""A binomial with this many trials is a Poisson to far more digits than a float holds."""


@routine
def poisson_row(key: Key, means: Pointer, out: Pointer, lanes: int, scratch: Pointer) -> None:
    for lane in range(0, lanes, WIDTH):
        store(out, lane, lanes, poisson_pack(subkey(key, lane), load(means, lane, lanes)))


@inlined_routine
def poisson_pack(key: Key, mean: Pack) -> Pack:
    chance = mean * (1 / _TRIALS)
    return draw_rarer(key, spread(_TRIALS), chance, chance)
