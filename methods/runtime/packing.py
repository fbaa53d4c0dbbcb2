"""A task's outcome as JSON and arrays, so that a checkpoint needs no pickle."""

from __future__ import annotations

import dataclasses
import typing
from collections.abc import Callable, Mapping
from enum import Enum
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Kinds = Mapping[str, type]
"""The classes that an outcome may be built from, by the names that a checkpoint gives them."""

PLAIN_DTYPES = "biufcUS"


class PackingError(TypeError):
    """An outcome holds something other than plain data."""


@lru_cache(maxsize=256)
def kinds_of(function: Callable[..., Any]) -> Kinds:
    """The record classes in a function's return annotation or its module, and in their fields.

    Only the running code decides what can be built. A checkpoint just picks from among these.
    """
    kinds: dict[str, type] = {}
    pending = [*getattr(function, "__globals__", {}).values()]
    pending = [*filter(_is_record, pending), _hints(function).get("return")]
    while pending:
        hint = pending.pop()
        pending += typing.get_args(hint)
        hint = typing.get_origin(hint) or hint
        if _is_record(hint) and _name(hint) not in kinds:
            kinds[_name(hint)] = hint
            pending += _hints(hint).values()
    return kinds


def pack(value: Any, kinds: Kinds, arrays: list[NDArray[Any]]) -> Any:
    """`value` as JSON, in which each array is its position in `arrays`."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in PLAIN_DTYPES:
        arrays.append(np.asarray(value, order="C"))
        return ["array" if kind is np.ndarray else "scalar", len(arrays) - 1]
    if kind in (list, tuple):
        parts = value
    elif kind is dict:
        parts = value.items()
    elif kinds.get(_name(kind)) is not kind:
        raise PackingError(f"a {kind.__name__} is not plain data named in the task's return type")
    elif isinstance(value, Enum):
        parts = [value.name]
    else:
        parts = [getattr(value, field) for field in _fields(kind)]
    return [_name(kind), *(pack(part, kinds, arrays) for part in parts)]


def unpack(packed: Any, kinds: Kinds, arrays: list[NDArray[Any]]) -> Any:
    if not isinstance(packed, list):
        return packed
    name, *parts = packed
    if name in ("array", "scalar"):
        return arrays[parts[0]] if name == "array" else arrays[parts[0]][()]
    parts = [unpack(part, kinds, arrays) for part in parts]
    if name in ("list", "tuple", "dict"):
        return {"list": list, "tuple": tuple, "dict": dict}[name](parts)
    if name not in kinds:
        raise PackingError(f"the task does not return a {name}")
    kind = kinds[name]
    if issubclass(kind, Enum):
        return kind[parts[0]]
    fields = dict(zip(_fields(kind), parts, strict=True))
    if issubclass(kind, tuple):
        return tuple.__new__(kind, parts)
    record: Any = object.__new__(kind)
    for field, part in fields.items():
        object.__setattr__(record, field, part)
    return record


def _is_record(kind: Any) -> bool:
    if not isinstance(kind, type):
        return False
    return dataclasses.is_dataclass(kind) or hasattr(kind, "_fields") or issubclass(kind, Enum)


def _fields(kind: Any) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return tuple(kind._fields)


def _name(kind: type) -> str:
    """Our own records go by their fields, so that a later release may move or rename them."""
    if kind.__module__.startswith("epiarena.") and _is_record(kind):
        return f"({', '.join(kind.__members__ if issubclass(kind, Enum) else _fields(kind))})"
    module = "" if kind.__module__ == "builtins" else f"{kind.__module__}."
    return module + kind.__qualname__


def _hints(annotated: Any) -> dict[str, Any]:
    try:
        return typing.get_type_hints(annotated)
    except (NameError, TypeError, AttributeError):
        return {}
