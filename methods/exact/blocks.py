"""Arithmetic on a block of consecutive numbers, written as vector instructions.

A loop this short would spend longer testing whether its arrays overlap than computing.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from epiarena.models.kernels.pointers import Pointer

BLOCK = 32

_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK)


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)


def _store(builder: Any, vector: Any, pointer: Any) -> None:
    builder.store(vector, builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)


def _total(builder: Any, vector: Any) -> Any:
    width = BLOCK
    while width > 1:
        width //= 2
        lanes = ir.VectorType(ir.IntType(32), width)
        low, high = (ir.Constant(lanes, list(range(at, at + width))) for at in (0, width))
        halves = [builder.shuffle_vector(vector, vector, half) for half in (low, high)]
        vector = builder.fadd(*halves)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _combine(context: Any, out: Any, weights: Any, values: Any, starts: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, weights, values, starts, count = arguments
        running = cgutils.alloca_once_value(builder, ir.Constant(_VECTOR, None))
        with cgutils.for_range(builder, count) as loop:
            start = builder.load(builder.gep(starts, [loop.index]))
            weight = builder.gep(weights, [builder.mul(loop.index, loop.index.type(BLOCK))])
            factors = _load(builder, weight), _load(builder, builder.gep(values, [start]))
            product = builder.fmul(*factors, flags=["contract"])
            builder.store(builder.fadd(builder.load(running), product, flags=["contract"]), running)
        _store(builder, builder.load(running), out)
        return _total(builder, builder.load(running))

    return types.float64(out, weights, values, starts, types.intp), generate


def _add_scaled(context: Any, out: Any, factor: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, factor, values = arguments
        one = builder.insert_element(ir.Constant(_VECTOR, None), factor, ir.IntType(32)(0))
        firsts = ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None)
        product = builder.fmul(builder.shuffle_vector(one, one, firsts), _load(builder, values))
        _store(builder, builder.fadd(_load(builder, out), product), out)

    return types.void(out, types.float64, values), generate


add_scaled: Callable[[Pointer, float, Pointer], None] = intrinsic(_add_scaled)
"""`add_scaled(out, factor, values)` adds `factor` times the block at `values` to that at `out`."""

combine: Callable[[Pointer, Pointer, Pointer, Pointer, Any], float] = intrinsic(_combine)
"""`combine(out, weights, values, starts, count)` sets the block at `out` to the sum, over k below
`count`, of block k of `weights` times the block at `values[starts[k]]`. It returns the total."""
