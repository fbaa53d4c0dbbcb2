"""Calling compiled code by its address.

numba compiles a callee anew into each caller, so called by name the simulators would be compiled
again for every model.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from epiarena.models.kernels.caching import caching_beside
from epiarena.models.kernels.compiling import OPTIONS

NUMBERS, INDICES = types.CPointer(types.float64), types.CPointer(types.int64)

_in_use: list[Any] = []


def c_function(function: Any, *arguments: Any) -> int:
    """The address of `function`, which returns an integer, compiled or loaded from the cache."""
    is_generated = not function.__module__.startswith("epiarena.")
    with caching_beside(Path(__file__ if is_generated else inspect.getfile(function)).parent):
        decorate = numba.cfunc(types.int64(*arguments), cache=True, _nrt=False, **OPTIONS)
        _in_use.append(decorate(function))
        return int(_in_use[-1].address)


def _call(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [builder.extract_value(given[1], place) for place in range(len(arguments))]
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

    return types.int64(types.int64, arguments), generate


call: Callable[[int, tuple[Any, ...]], int] = intrinsic(_call)
"""Call the function at an address, with arguments of exactly the types it was compiled for."""
