"""Looking packs up in tables, and the narrow integers that index them at half the cost."""

from __future__ import annotations

from typing import Any

from llvmlite import ir

from epiarena.models.kernels.packs import (
    FLOATS,
    HALVES,
    INT32,
    INT64,
    REGISTER,
    SINGLES,
    WIDTH,
    WORDS,
    call_llvm,
    primitive,
)


@primitive
def to_halves(context: Any, pack: Any) -> Any:
    """Floats, singles or words whose values are whole, and from 0 to below 2**31."""
    convert = ir.IRBuilder.trunc if pack == WORDS else ir.IRBuilder.fptosi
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
        # Without AVX-512, LLVM takes a gather apart, and by a longer way than this.
        pairs = (
            _gather(builder, arguments, INT32, 2) if REGISTER > 4 else _pick(builder, *arguments)
        )
        return builder.and_(pairs, pairs.type([0xFFFF] * WIDTH))

    return HALVES(table, HALVES), generate


def _pick(builder: Any, table: Any, indices: Any) -> Any:
    """32 bits from each of the 16-bit places `indices`, which are fetched two at a time."""
    start = builder.bitcast(table, ir.IntType(16).as_pointer())
    couples = builder.bitcast(indices, ir.VectorType(INT64, WIDTH // 2))
    picked = indices.type(ir.Undefined)
    for lane in range(WIDTH):
        couple = builder.extract_element(couples, INT32(lane // 2))
        index = builder.and_(builder.lshr(couple, INT64(32 * (lane % 2))), INT64(2**32 - 1))
        address = builder.bitcast(builder.gep(start, [index]), INT32.as_pointer())
        picked = builder.insert_element(picked, builder.load(address, align=2), INT32(lane))
    return picked


def _gather(builder: Any, arguments: Any, element: Any, spacing: int) -> Any:
    table, indices = arguments
    start = builder.bitcast(table, ir.IntType(8 * spacing).as_pointer())
    # LLVM takes a vector of indices, but llvmlite would refuse it.
    pointers = builder.gep(start, [INT32(0)])
    pointers.indices, pointers.type = [indices], ir.VectorType(start.type, WIDTH)
    every, kind = ir.VectorType(ir.IntType(1), WIDTH)([1] * WIDTH), ir.VectorType(element, WIDTH)
    name = f"llvm.masked.gather.v{WIDTH}i{element.width}.v{WIDTH}p0"
    return call_llvm(builder, name, kind, pointers, INT32(spacing), every, kind(None))
