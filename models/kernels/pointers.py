"""Raw pointers for inner loops. Unlike slices, they cost nothing to make or to pass.

`pointer[i]` reads and writes as an array does, with no check and no negative indices.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic

Pointer = Any
"""The address of a number; meaningful inside kernels only."""


def _pointer_to(context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), generate


def _shifted(context: Any, pointer: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]], inbounds=True)

    return pointer(pointer, types.intp), generate


pointer_to: Callable[[Any], Pointer] = intrinsic(_pointer_to)
"""The address of a contiguous array's first element. The caller keeps the array alive."""

shifted: Callable[[Pointer, Any], Pointer] = intrinsic(_shifted)
"""The address `offset` elements further on."""
