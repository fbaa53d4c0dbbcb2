"""IF2's step for the parameters, in one compiled call so that swarms on threads do not queue."""

from __future__ import annotations

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.kernels.bits import subkey
from epiarena.models.kernels.compiling import inlined_routine, kernel
from epiarena.models.kernels.continuous import normal_pack
from epiarena.models.kernels.elementary import exp
from epiarena.models.kernels.packs import WIDTH, Pack, load, rint, select, store
from epiarena.models.kernels.pointers import pointer_to
from epiarena.models.space import FreeScale


@kernel
def wander(
    free: Floats,
    parents: Ints,
    sd: Floats,
    key: int,
    scale: FreeScale,
    columns: Ints,
    theta: Floats,
) -> Floats:
    """Each particle's parameters on the free scale: its parent's, plus normal noise.

    `free` has a row for each of `columns`, which in `theta` are set to the new values.
    """
    particles = len(parents)
    moved, values = np.empty(free.shape), np.empty(particles)
    for parameter, column in enumerate(columns):
        row, stream = pointer_to(moved[parameter]), subkey(key, parameter)
        for particle in range(particles):
            row[particle] = free[parameter, parents[particle]]
        for lane in range(0, particles, WIDTH):
            pack = load(row, lane, particles) + sd[parameter] * normal_pack(subkey(stream, lane))
            store(row, lane, particles, pack)
            store(pointer_to(values), lane, particles, _from_free(pack, scale, column))
        for particle in range(particles):
            theta[particle, column] = values[particle]
    return moved


@inlined_routine
def _from_free(free: Pack, scale: FreeScale, column: int) -> Pack:
    offset, tamed = free, _clipped(free, -scale.largest_exponent, scale.largest_exponent)
    if scale.boxed[column]:
        offset = scale.width[column] / (1.0 + exp(-tamed))
    elif scale.one_sided[column]:
        offset = scale.direction[column] * exp(tamed)
    value = scale.anchor[column] + offset
    if scale.logged[column]:
        value = exp(value)
    if scale.discrete[column]:
        value = rint(value)
    return _clipped(value, scale.low[column], scale.high[column])


@inlined_routine
def _clipped(x: Pack, low: float, high: float) -> Pack:
    return select(x < low, low, select(x > high, high, x))
