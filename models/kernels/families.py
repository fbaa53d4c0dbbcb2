"""Drawing from, averaging and scoring any family: by its code in kernels, by name from NumPy.

Invalid arguments give NaN, and impossible data a log density of minus infinity. Where `code` is
a constant in the calling kernel, only that family is compiled.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from epiarena.models.arrays import Floats
from epiarena.models.kernels import flepimop_families, standard_families  # noqa: F401
from epiarena.models.kernels.compiling import compiled_for, emit_call, lean_kernel
from epiarena.models.kernels.family import DECLARED, Family
from epiarena.models.kernels.pointers import pointer_to

__all__ = [
    "FAMILIES",
    "Family",
    "draw",
    "draw_row",
    "log_density",
    "log_density_row",
    "mean",
    "mean_row",
]

FAMILIES = {family.name: family for family in sorted(DECLARED.values(), key=lambda f: f.code)}

_ROW = types.CPointer(types.float64)
_ROWS = (_ROW, _ROW, _ROW, _ROW, _ROW, types.int64)


def _by_code(row: str, code: Any, passed: tuple[Any, ...]) -> Any:
    """The signature and code of a call to routine `row` of the family with the given code."""
    known = getattr(code, "literal_value", None)
    routines = {
        family.code: compiled_for(family.rows[row], passed)
        for family in FAMILIES.values()
        if known in (None, family.code)
    }

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for number, compiled in routines.items():
            with builder.if_then(
                builder.icmp_signed("==", arguments[0], arguments[0].type(number))
            ):
                emit_call(context, builder, compiled, arguments[1:])
        return context.get_dummy_value()

    return types.void(code, *passed), generate


def _preferring_constants(typed: Callable[..., Any]) -> Callable[..., None]:
    defined: Callable[..., None] = intrinsic(prefer_literal=True)(typed)
    return defined


@_preferring_constants
def draw_row(
    context: Any, code: Any, key: Any, a: Any, b: Any, c: Any, d: Any, out: Any, lanes: Any
) -> Any:
    return _by_code("draw_row", code, (types.uint64, *_ROWS))


@_preferring_constants
def mean_row(context: Any, code: Any, a: Any, b: Any, c: Any, d: Any, out: Any, lanes: Any) -> Any:
    return _by_code("mean_row", code, _ROWS)


@_preferring_constants
def log_density_row(
    context: Any, code: Any, y: Any, a: Any, b: Any, c: Any, d: Any, out: Any, lanes: Any
) -> Any:
    return _by_code("log_density_row", code, (_ROW, *_ROWS))


def draw(name: str, key: int, *arguments: ArrayLike) -> Floats:
    return _apply(name, "draws", np.uint64(key), arguments)


def mean(name: str, *arguments: ArrayLike) -> Floats:
    return _apply(name, "means", 0, arguments)


def log_density(name: str, y: ArrayLike, *arguments: ArrayLike) -> Floats:
    return _apply(name, "log_densities", 0, arguments, y)


def _apply(
    name: str, job: str, key: Any, arguments: tuple[ArrayLike, ...], y: ArrayLike = 0.0
) -> Floats:
    family = FAMILIES[name]
    absent = family.arguments[len(arguments) :]
    if len(arguments) > len(family.arguments) or not set(absent) <= set(family.defaults):
        raise TypeError(f"{name} takes the arguments {', '.join(family.arguments)}")
    given = np.broadcast_arrays(y, *arguments, *(family.defaults[name] for name in absent))
    rows = [np.array(values, np.float64, order="C").ravel() for values in given]
    rows += rows[:1] * (5 - len(rows))
    out = np.empty(given[0].shape)
    _array_kernels(family.code)[job](key, *rows, out.reshape(-1))
    return out


@cache
def _array_kernels(code: int) -> dict[str, Callable[..., None]]:
    def draws(key: Any, y: Floats, a: Floats, b: Floats, c: Floats, d: Floats, out: Floats) -> None:
        rows = pointer_to(a), pointer_to(b), pointer_to(c), pointer_to(d), pointer_to(out)
        draw_row(code, key, rows[0], rows[1], rows[2], rows[3], rows[4], len(out))

    def means(key: Any, y: Floats, a: Floats, b: Floats, c: Floats, d: Floats, out: Floats) -> None:
        rows = pointer_to(a), pointer_to(b), pointer_to(c), pointer_to(d), pointer_to(out)
        mean_row(code, rows[0], rows[1], rows[2], rows[3], rows[4], len(out))

    def log_densities(
        key: Any, y: Floats, a: Floats, b: Floats, c: Floats, d: Floats, out: Floats
    ) -> None:
        rows = pointer_to(a), pointer_to(b), pointer_to(c), pointer_to(d), pointer_to(out)
        log_density_row(code, pointer_to(y), rows[0], rows[1], rows[2], rows[3], rows[4], len(out))

    kernels = draws, means, log_densities
    for function in kernels:
        function.__qualname__ = f"{function.__name__}_{code}"  # Each has its own cache file.
    return {function.__name__: lean_kernel(function) for function in kernels}
