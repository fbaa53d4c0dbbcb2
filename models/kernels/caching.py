"""Where compiled kernels are kept, so that none outlives the source it was made from."""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import RLock

import numba
import platformdirs

_KERNELS = Path(__file__).parent
_IMPORTED = re.compile(rb"^from epiarena\.((?:models|methods)\.[\w.]+) import", re.MULTILINE)

_configuring = RLock()


def cache_folder() -> Path:
    """`EPIARENA_CACHE`, or else the user's cache folder, or else a temporary one."""
    return _usable(os.environ.get("EPIARENA_CACHE") or platformdirs.user_cache_dir("epiarena"))


@contextmanager
def caching_beside(folder: Path) -> Iterator[None]:
    """Cache what is decorated inside under a hash of all that the kernels in `folder` draw on.

    numba notices a change to a function's own file only, so a kernel that calls into another
    file, or reads its constants, would otherwise outlive an upgrade.
    """
    with _configuring:
        before = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _digest(folder))
        try:
            yield
        finally:
            numba.config.CACHE_DIR = before


def sources_behind(folder: Path) -> list[Path]:
    """The files in `folder` that compile, the shared kernels, and what any of them imports."""
    waiting = [*_KERNELS.glob("*.py"), *filter(_compiles, folder.glob("*.py"))]
    found: set[Path] = set()
    while waiting:
        path = waiting.pop()
        if path in found or not path.exists():
            continue
        found.add(path)
        if _compiles(path):
            modules = _IMPORTED.findall(path.read_bytes())
            waiting += [_file_of(module.decode()) for module in modules]
    return sorted(found, key=lambda path: path.parts[::-1])


def _compiles(path: Path) -> bool:
    return bool(re.search(rb"kernels\.compiling|import numba|from numba", path.read_bytes()))


def _file_of(module: str) -> Path:
    return _KERNELS.parent.parent.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sources_behind(folder))
    return hashlib.sha256(sources).hexdigest()[:16]


@cache
def _usable(wanted: str) -> Path:
    try:
        Path(wanted).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=wanted).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="epiarena-"))
    return Path(wanted)
