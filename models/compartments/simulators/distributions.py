"""Each family of distributions as a C function, so that only those in use are ever compiled."""

from __future__ import annotations

from functools import cache

from numba import types

from epiarena.models.compartments.simulators.calling import NUMBERS, c_function
from epiarena.models.compartments.simulators.codes import Op
from epiarena.models.kernels.bits import Key
from epiarena.models.kernels.families import draw_row, log_density_row, mean_row
from epiarena.models.kernels.pointers import Pointer


@cache
def family_address(code: int) -> int:
    def apply(op: int, key: Key, out: Pointer, given: Pointer, lanes: int) -> int:
        a, b, c, d = given
        if op == Op.DRAW:
            draw_row(code, key, a, b, c, d, out, lanes)
        elif op == Op.MEAN:
            mean_row(code, a, b, c, d, out, lanes)
        else:
            log_density_row(code, out, a, b, c, d, out, lanes)  # `out` arrives holding the data.
        return 0

    apply.__qualname__ = f"family_{code}"  # Each has its own cache file.
    rows = types.UniTuple(NUMBERS, 4)
    return c_function(apply, types.int64, types.uint64, NUMBERS, rows, types.int64)
