"""Writing files that are either whole or absent."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write. A kill or a full disk leaves the old one, never part of the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | str) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def plain_json(value: Any, indent: int | None = None) -> str:
    """JSON in which NumPy's numbers are Python's, and any other stranger is its text."""

    def plain(item: Any) -> Any:
        return item.tolist() if isinstance(item, np.generic | np.ndarray) else str(item)

    def keyed(item: Any) -> Any:
        """`default` is not asked about keys, which may be dates."""
        if isinstance(item, dict):
            return {plain(key): keyed(inner) for key, inner in item.items()}
        return list(map(keyed, item)) if isinstance(item, list | tuple) else item

    return json.dumps(keyed(value), default=plain, indent=indent)
