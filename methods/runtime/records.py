"""An append-only file of records, each JSON and arrays. A record is there whole or not at all."""

from __future__ import annotations

import json
import math
import os
import struct
import sys
import time
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiarena.methods.runtime.packing import PLAIN_DTYPES
from epiarena.models.errors import InputError

_FRAME = struct.Struct("<QQI")
"""The lengths of the JSON and of the arrays, and a checksum of both."""
_SECONDS_BETWEEN_SYNCS = 30


class Record(NamedTuple):
    content: dict[str, Any]
    start: int
    arrays_at: int


class RecordFile:
    """Held by one process at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("a+b", buffering=0)
        self._synced = time.monotonic()
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise InputError("another fit is writing to this folder", file=path) from None
            except OSError:
                pass  # Some network file systems have no locks.

    def read(self) -> Iterator[Record]:
        """The sound records. Once they are all read, whatever a kill left after them is cut off."""
        size, start = self.path.stat().st_size, 0
        while start + _FRAME.size <= size:
            self._file.seek(start)
            text_size, arrays_size, checksum = _FRAME.unpack(self._file.read(_FRAME.size))
            arrays_at = start + _FRAME.size + text_size
            if not text_size or arrays_at + arrays_size > size:
                break
            text = self._file.read(text_size)
            if zlib.crc32(self._file.read(arrays_size), zlib.crc32(text)) != checksum:
                break
            yield Record(json.loads(text), start, arrays_at)
            start = arrays_at + arrays_size
        if start:
            self._file.truncate(start)

    def arrays(self, record: Record) -> list[NDArray[Any]]:
        self._file.seek(record.arrays_at)
        arrays = []
        for name, shape in record.content["arrays"]:
            if np.dtype(name).kind not in PLAIN_DTYPES:
                raise ValueError(f"arrays of {name} are never stored")
            content = self._file.read(np.dtype(name).itemsize * math.prod(shape))
            arrays.append(np.frombuffer(content, name).reshape(shape).copy())
        return arrays

    def append(self, content: dict[str, Any], arrays: Sequence[NDArray[Any]] = ()) -> None:
        layout = [[array.dtype.str, array.shape] for array in arrays]
        text = json.dumps(content | {"arrays": layout}, separators=(",", ":")).encode()
        body = b"".join([text, *(array.tobytes() for array in arrays)])
        unwritten = memoryview(
            _FRAME.pack(len(text), len(body) - len(text), zlib.crc32(body)) + body
        )
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        # A write already outlives a kill. Syncing is for power cuts, and too slow to do each time.
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def clear(self, start: int = 0) -> None:
        """Drop the record that begins at `start`, and all after it."""
        self._file.truncate(start)

    def close(self) -> None:
        self._file.close()
