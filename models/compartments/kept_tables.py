"""A large model's alias tables, kept on disk, as building them is the slowest part of its start."""

from __future__ import annotations

import hashlib
import inspect
import os
import uuid
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from epiarena.models.kernels import alias, alias_tables
from epiarena.models.kernels.caching import cache_folder

FEWEST_CHANCES = 8
"""Fewer are built in a tenth of a second."""
MOST_FILES = 16
"""Every change to a fixed rate makes another file, of about a megabyte for each chance."""


@lru_cache(maxsize=4)
def kept_tables(chances: tuple[float, ...]) -> NDArray[np.uint64]:
    """What `build_tables` gives. Engines share the array, and only read it."""
    if len(chances) < FEWEST_CHANCES:
        return alias.build_tables(chances)
    sources = b"".join(Path(inspect.getfile(x)).read_bytes() for x in (alias, alias_tables))
    name = hashlib.sha256(sources + np.array(chances).tobytes()).hexdigest()[:24]
    path = cache_folder() / "models" / "tables" / f"{name}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(path, allow_pickle=False))
    tables = alias.build_tables(chances)
    with suppress(OSError):
        _keep(tables, path)
    return tables


def _keep(tables: NDArray[np.uint64], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    for old in sorted(path.parent.iterdir(), key=lambda x: -x.stat().st_mtime)[MOST_FILES - 1 :]:
        old.unlink()
    draft = path.with_stem(uuid.uuid4().hex)
    with draft.open("wb") as file:
        np.save(file, tables)
        file.flush()
        os.fsync(file.fileno())  # A power cut could otherwise leave zeros, which would load.
    draft.replace(path)
