"""Looking packs up in tables, and the narrow integers that index them at half the cost."""

from __future__ import annotations

from typing import Any

from llvmlite import ir

from epiarena.models.kernels.packs import (
    FLOATS,
    HALVES,
    INT32,
    INT64,
    SINGLES,
    WIDTH,
    WORDS,
    call_llvm,
    primitive,
)


@primitive
def to_halves(context: Any, pack: Any) -> Any:
    """Floats or words whose values are whole, and from 0 to below 2**31."""
    convert = ir.IRBuilder.fptosi if pack == FLOATS else ir.IRBuilder.trunc
    return HALVES(pack), lambda _, builder, __, x: convert(builder, *x, ir.VectorType(INT32, WIDTH))


@primitive
def to_floats(context: Any, halves: Any) -> Any:
    kind = ir.VectorType(ir.DoubleType(), WIDTH)
    return FLOATS(HALVES), lambda _, builder, __, x: builder.sitofp(*x, kind)


@primitive
def to_singles(context: Any, pack: Any) -> Any:
    """Floats, or halves below 2**31."""
    convert = ir.IRBuilder.fptrunc if pack == FLOATS else ir.IRBuilder.sitofp
    kind = ir.VectorType(ir.FloatType(), WIDTH)
    return SINGLES(pack), lambda _, builder, __, x: convert(builder, *x, kind)


@primitive
def to_words(context: Any, halves: Any) -> Any:
    return WORDS(HALVES), lambda _, builder, __, x: builder.zext(*x, ir.VectorType(INT64, WIDTH))


@primitive
def first_halves(context: Any, words: Any) -> Any:
    """The bits of the first `WIDTH / 2` words. The compiler never computes the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        every = builder.bitcast(arguments[0], ir.VectorType(INT32, 2 * WIDTH))
        return builder.shuffle_vector(every, every, ir.VectorType(INT32, WIDTH)(list(range(WIDTH))))

    return HALVES(WORDS), generate


@primitive
def gather_words(context: Any, table: Any, indices: Any) -> Any:
    """`table[indices]`, for a pointer to words."""
    return WORDS(table, WORDS), lambda _, builder, __, x: _gather(builder, x, INT64, 8)


@primitive
def gather_quarters(context: Any, table: Any, indices: Any) -> Any:
    """The same, with the table read as 16-bit entries. Two bytes beyond the last are read too."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = _gather(builder, arguments, INT32, 2)
        return builder.and_(pairs, pairs.type([0xFFFF] * WIDTH))

    return HALVES(table, HALVES), generate


def _gather(builder: Any, arguments: Any, element: Any, spacing: int) -> Any:
    table, indices = arguments
    start = builder.bitcast(table, ir.IntType(8 * spacing).as_pointer())
    # LLVM takes a vector of indices, but llvmlite would refuse it.
    pointers = builder.gep(start, [INT32(0)])
    pointers.indices, pointers.type = [indices], ir.VectorType(start.type, WIDTH)
    every, kind = ir.VectorType(ir.IntType(1), WIDTH)([1] * WIDTH), ir.VectorType(element, WIDTH)
    name = f"llvm.masked.gather.v{WIDTH}i{element.width}.v{WIDTH}p0"
    return call_llvm(builder, name, kind, pointers, INT32(spacing), every, kind(None))
