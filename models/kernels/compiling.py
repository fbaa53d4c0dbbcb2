"""How kernels are compiled and where they are cached."""

from __future__ import annotations

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import RLock
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Fusing a multiply with an add is the only liberty allowed: NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

_configuring = RLock()


def kernel(function: Function) -> Function:
    """Compile on first use, without the interpreter lock, and cache on disk."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that creates no arrays, and so pays for no reference counts in its loops."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A small helper that is always merged into its caller, so that loops over it vectorise."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))


def cache_folder() -> Path:
    """`EPIARENA_CACHE`, or else the user's cache folder, or else a temporary one."""
    return _usable(os.environ.get("EPIARENA_CACHE") or platformdirs.user_cache_dir("epiarena"))


@contextmanager
def caching_beside(folder: Path) -> Iterator[None]:
    """Cache what is decorated inside under a hash of the kernels in `folder` and of ours.

    numba notices a change to a function's own file only, so a kernel that calls into another
    file would otherwise outlive an upgrade.
    """
    with _configuring:
        before = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _sources_digest(folder))
        try:
            yield
        finally:
            numba.config.CACHE_DIR = before


def _compile(function: Function, **options: Any) -> Function:
    with caching_beside(Path(inspect.getfile(function)).parent):
        return cast(Function, numba.njit(nogil=True, cache=True, **OPTIONS, **options)(function))


@cache
def _sources_digest(folder: Path) -> str:
    paths = sorted({*Path(__file__).parent.glob("*.py"), *folder.glob("*.py")})
    sources = [path.read_bytes() for path in paths]
    compiled = [source for source in sources if b"kernels.compiling" in source]
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:16]


@cache
def _usable(wanted: str) -> Path:
    try:
        Path(wanted).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=wanted).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="epiarena-"))
    return Path(wanted)
