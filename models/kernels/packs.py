"""Packs: `WIDTH` numbers that a kernel handles as one, in the processor's vector registers.

A pack holds truth values, floats of 64 bits or 32 (singles), or unsigned integers of 64 bits
(words) or 32 (halves). Python's operators work on it lane by lane, and a plain number stands for a
pack of copies. Code written on packs is vectorised by construction, even where it loops until every
lane is done or looks values up in a table, which the compiler would not vectorise. All of this has
meaning inside kernels only.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from epiarena.models.kernels.compiling import define

WIDTH = 16
"""Two AVX-512 registers: enough independent work to hide the wait for each result."""

REGISTER = 8 if binding.get_host_cpu_features().get("avx512f") else 4
"""How many floats a vector register is taken to hold. No answer depends on it."""

Pack = Any
"""A pack inside kernels. Functions that need no `load`, `store` or `anywhere` take numbers too."""


class _PackType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Pack({element})")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _PackType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


_TRUTHS = _PackType(types.boolean)
FLOATS, SINGLES = _PackType(types.float64), _PackType(types.float32)
WORDS, HALVES = _PackType(types.uint64), _PackType(types.uint32)
INT32, INT64 = ir.IntType(32), ir.IntType(64)


def _like(kind: Any, element: Any) -> Any:
    return _PackType(element) if isinstance(kind, _PackType) else element


def _copies(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, value, INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(INT32, WIDTH)(None))


def _widen(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if isinstance(wanted, _PackType) and not isinstance(kind, _PackType):
        return _copies(builder, context.cast(builder, value, kind, wanted.element))
    return context.cast(builder, value, kind, wanted)


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _define_operator(function: Any, emitters: dict[Any, Any], result: Any = None) -> None:
    narrow = {WORDS: HALVES, FLOATS: SINGLES}
    emitters = emitters | {narrow[wide]: emitters[wide] for wide in narrow.keys() & emitters.keys()}

    def pack_among(kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, _PackType)), None)

    def signature_for(*kinds: Any) -> Any:
        pack = pack_among(kinds)
        return (result or pack)(*kinds) if pack in emitters else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pack = pack_among(signature.args)
        pairs = zip(arguments, signature.args, strict=True)
        return emitters[pack](builder, *(_widen(context, builder, *pair, pack) for pair in pairs))

    patterns = (_PackType,), (_PackType, _PackType), (_PackType, types.Any), (types.Any, _PackType)
    define(function, signature_for, generate, *patterns)


def _define_operators() -> None:
    emit = ir.IRBuilder
    arithmetic = {
        "add": {FLOATS: emit.fadd, WORDS: emit.add},
        "sub": {FLOATS: emit.fsub, WORDS: emit.sub},
        "mul": {FLOATS: emit.fmul, WORDS: emit.mul},
        "truediv": {FLOATS: emit.fdiv},
        "and": {WORDS: emit.and_, _TRUTHS: emit.and_},
        "or": {WORDS: emit.or_, _TRUTHS: emit.or_},
        "xor": {WORDS: emit.xor},
        "lshift": {WORDS: emit.shl},
        "rshift": {WORDS: emit.lshr},
    }
    for name, emitters in arithmetic.items():
        _define_operator(getattr(operator, f"__{name}__"), emitters)
        _define_operator(getattr(operator, f"__i{name}__"), emitters)
    _define_operator(operator.neg, {FLOATS: emit.fneg})
    _define_operator(operator.invert, {_TRUTHS: lambda b, x: b.xor(x, x.type([1] * WIDTH))})
    for name, sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
        comparisons = {
            FLOATS: lambda builder, x, y, sign=sign: builder.fcmp_ordered(sign, x, y),
            WORDS: lambda builder, x, y, sign=sign: builder.icmp_unsigned(sign, x, y),
        }
        _define_operator(getattr(operator, name), comparisons, _TRUTHS)


_define_operators()


def _elementwise(name: str) -> Callable[[Pack], Pack]:
    def typed(context: Any, x: Any) -> Any:
        kind = _like(x, types.float64)
        full_name = f"llvm.{name}.v{WIDTH}f64" if kind == FLOATS else f"llvm.{name}.f64"
        return kind(kind), lambda _, builder, __, x: call_llvm(builder, full_name, x[0].type, *x)

    return primitive(typed)


def _reinterpreted(wide: Any, narrow: Any) -> Callable[[Pack], Pack]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    def typed(context: Any, x: Any) -> Any:
        return _like(x, narrow if x in (SINGLES, HALVES) else wide)(x), generate

    return primitive(typed)


def primitive(typed: Callable[..., Any]) -> Callable[..., Pack]:
    defined: Callable[..., Pack] = intrinsic(typed)
    return defined


floor = _elementwise("floor")
rint = _elementwise("rint")
sqrt = _elementwise("sqrt")
absolute = _elementwise("fabs")
as_bits = _reinterpreted(types.uint64, types.uint32)
as_float = _reinterpreted(types.float64, types.float32)


@primitive
def select(context: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` where `condition` holds, and elsewhere `otherwise`."""
    packs = [kind for kind in (chosen, otherwise) if isinstance(kind, _PackType)]
    result = packs[0] if packs else _like(condition, types.float64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments[1:], signature.args[1:], strict=True)
        return builder.select(arguments[0], *(_widen(context, builder, *p, result) for p in pairs))

    return result(condition, chosen, otherwise), generate


@primitive
def polynomial(context: Any, x: Any, coefficients: Any) -> Any:
    """The constant term comes first. Terms are paired (Estrin's scheme) so that few wait."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power, values = arguments[0], cgutils.unpack_tuple(builder, arguments[1])
        terms = [_widen(context, builder, value, types.float64, x) for value in values]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            paired = [builder.fadd(low, builder.fmul(high, power)) for low, high in pairs]
            terms, power = paired + terms[2 * len(paired) :], builder.fmul(power, power)
        return terms[0]

    return x(x, coefficients), generate


@primitive
def spread(context: Any, number: Any) -> Any:
    """A pack of copies of a float, or of an unsigned integer."""
    kind = WORDS if number == types.uint64 else FLOATS
    return kind(kind.element), lambda _, builder, __, arguments: _copies(builder, *arguments)


@primitive
def lane_numbers(context: Any) -> Any:
    return WORDS(), lambda *_: ir.VectorType(INT64, WIDTH)(list(range(WIDTH)))


@primitive
def anywhere(context: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(_TRUTHS), generate


@primitive
def how_many(context: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(arguments[0], ir.IntType(WIDTH)), INT64))

    return types.int64(_TRUTHS), generate


@primitive
def largest(context: Any, halves: Any) -> Any:
    name = f"llvm.vector.reduce.umax.v{WIDTH}i32"
    return types.uint32(HALVES), lambda _, builder, __, x: call_llvm(builder, name, INT32, *x)


def _window(builder: Any, row: Any, lane: Any, lanes: Any) -> tuple[Any, Any, Any]:
    """A pack's address, whether the row covers it all, and which of its lanes it covers."""
    address = builder.bitcast(
        builder.gep(row, [lane]), ir.VectorType(row.type.pointee, WIDTH).as_pointer()
    )
    left = builder.sub(lanes, lane)
    numbers = ir.VectorType(INT64, WIDTH)(list(range(WIDTH)))
    covered = builder.icmp_signed("<", numbers, _copies(builder, left))
    return address, builder.icmp_signed(">=", left, INT64(WIDTH)), covered


@primitive
def load(context: Any, row: Any, lane: Any, lanes: Any) -> Any:
    """The pack that starts at `row[lane]`, with zeros from `row[lanes]` on, which is not read."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, is_whole, covered = _window(builder, *arguments)
        kind = context.get_value_type(FLOATS)
        result = cgutils.alloca_once(builder, kind)
        with builder.if_else(is_whole, likely=True) as (whole, partial):
            with whole:
                builder.store(builder.load(address, align=8), result)
            with partial:
                name = f"llvm.masked.load.v{WIDTH}f64.p0"
                part = call_llvm(builder, name, kind, address, INT32(8), covered, kind(None))
                builder.store(part, result)
        return builder.load(result)

    return FLOATS(types.CPointer(types.float64), types.int64, types.int64), generate


@primitive
def store(context: Any, row: Any, lane: Any, lanes: Any, pack: Any) -> Any:
    """Write a pack from `row[lane]` on, stopping short of `row[lanes]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, is_whole, covered = _window(builder, *arguments[:3])
        with builder.if_else(is_whole, likely=True) as (whole, partial):
            with whole:
                builder.store(arguments[3], address, align=8)
            with partial:
                name = f"llvm.masked.store.v{WIDTH}f64.p0"
                call_llvm(builder, name, ir.VoidType(), arguments[3], address, INT32(8), covered)
        return context.get_dummy_value()

    return types.void(types.CPointer(types.float64), types.int64, types.int64, FLOATS), generate
