"""A hash of what a user gave, to tell one fit from another.

Checkpoints hold these hashes, so they are part of a stored format: they must be the same in every
process and in every release. Our own objects therefore count by what they were made from.
"""

from __future__ import annotations

import dataclasses
import hashlib
import types
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property, partial
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

from epiarena.models.data import Data
from epiarena.models.frames import pd
from epiarena.models.space import Space

_LIBRARY_FOLDERS = ("site-packages", "dist-packages", "/lib/python")


def fingerprint(value: Any) -> str:
    """A user's function counts with its code and the values that it refers to.

    Caches do not count, provided that they are `cached_property`s or are left out of pickles.
    """
    return _Hasher().digest(value).hex()


def fingerprints(values: Iterable[Any]) -> list[str]:
    """What several values share is hashed once."""
    hasher = _Hasher()
    return [hasher.digest(value).hex() for value in values]


class _Hasher:
    def __init__(self) -> None:
        # Holding each value stops a temporary one from passing on its id.
        self._known: dict[int, tuple[Any, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        value = _as_given(value)
        if value is None or isinstance(value, int | float | complex | str | bytes):
            written = value if isinstance(value, bytes) else repr(value).encode()
            return hashlib.sha256(written).digest()[:16]
        if id(value) not in self._known:
            self._known[id(value)] = value, b"a cycle"
            hashed = hashlib.sha256(_kind(value).encode())
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                hashed.update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
            elif isinstance(value, set | frozenset):
                hashed.update(b"".join(sorted(map(self.digest, value))))
            else:
                for part in _parts(value):
                    hashed.update(self.digest(part))
            self._known[id(value)] = value, hashed.digest()[:16]
        return self._known[id(value)][1]


def _as_given(value: Any) -> Any:
    match value:
        case np.generic():
            return value.item() if value.dtype.kind in "biufcUS" else str(value)
        case Data():
            return value.digest()
        case Space():
            return [(one.cell.name, str(one.prior), str(one.start)) for one in value.parameters]
        case BaseModel():
            # An entry that a later release adds, with a default, then changes nothing.
            return {name: entry for name, entry in sorted(value) if name in value.model_fields_set}
        case type() | types.FunctionType():
            return None if _is_ours(value) else value
    given = getattr(value, "given", None) if _is_ours(type(value)) else None
    return value if given is None else given


def _is_ours(defined: type | types.FunctionType) -> bool:
    return str(defined.__module__).startswith("epiarena.")


def _kind(value: Any) -> str:
    """Named tuples are all of one kind, and so are each system's paths."""
    return next(kind for kind in (tuple, PurePath, type(value)) if isinstance(value, kind)).__name__


def _parts(value: Any) -> Any:
    match value:
        case list() | tuple():
            return value
        case Mapping():
            return value.items()
        case date():
            return [value.isoformat()]
        case np.ndarray():
            return value.tolist() if value.ndim else [value.item()]
        case pd.DataFrame() | pd.Series():
            return [value.to_csv(lineterminator="\n")]
        case PurePath():
            return [value.name]  # A folder can be moved without becoming another experiment.
        case type() | types.ModuleType() | types.BuiltinFunctionType() | np.ufunc():
            return [value.__name__]
        case types.FunctionType():
            return _function_parts(value)
        case types.CodeType():
            return value.co_code, value.co_consts, value.co_names
        case types.MethodType():
            return value.__func__, value.__self__
        case partial():
            return value.func, value.args, value.keywords
    return _state(value)


def _function_parts(function: types.FunctionType) -> Iterator[Any]:
    yield function.__qualname__
    for cell in function.__closure__ or ():
        yield cell.cell_contents if cell != types.CellType() else None
    if not _is_installed(function):
        yield function.__code__, function.__defaults__, function.__kwdefaults__
        yield {name: function.__globals__.get(name) for name in _names(function.__code__)}


def _is_installed(function: types.FunctionType) -> bool:
    in_library = any(part in function.__code__.co_filename for part in _LIBRARY_FOLDERS)
    return in_library or _is_ours(function)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _state(value: Any) -> Any:
    kind = type(value)
    if callable(value) and hasattr(value, "__wrapped__"):
        return [value.__wrapped__]  # Compiled or memoised: the function is what counts.
    if dataclasses.is_dataclass(kind):
        return [getattr(value, field.name, None) for field in dataclasses.fields(kind)]
    try:
        reduced: Any = (*value.__reduce_ex__(4), None)
    except Exception:  # A lock, a file or the like, which says nothing about the fit.
        return ()
    arguments, state = reduced[1:3]
    if isinstance(state, dict):
        state = {
            name: state[name]
            for name in sorted(state, key=str)
            if not isinstance(getattr(kind, str(name), None), cached_property)
        }
    methods = [member for member in vars(kind).values() if isinstance(member, types.FunctionType)]
    return arguments, state, [method for method in methods if not _is_installed(method)]
