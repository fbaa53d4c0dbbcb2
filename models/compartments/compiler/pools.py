"""The numbers that compiled expressions read: fixed ones, those of each era, and sparse indices."""

from __future__ import annotations

from typing import Any

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.expressions.graph import Known, size_of

CACHE_LINE = 8
"""In numbers."""


class Pools:
    def __init__(self) -> None:
        self._fixed: list[Floats] = []
        self._timed: list[Known] = []
        self._links: list[Ints] = []
        self._placed: dict[Known, tuple[str, int]] = {}

    def known(self, node: Known) -> tuple[str, int]:
        """The pool that holds `node`, and where it starts."""
        if node in self._placed:
            return self._placed[node]
        if len(node.breaks):
            self._placed[node] = "timed", sum(size_of(each.axes) for each in self._timed)
            self._timed.append(node)
        else:
            self._placed[node] = "fixed", _append(self._fixed, node.values)
        return self._placed[node]

    def sparse(self, matrix: Any) -> tuple[int, int, int]:
        """Where a CSR matrix's row starts and columns are in the links, and its fixed weights."""
        starts, columns = _append(self._links, matrix.indptr), _append(self._links, matrix.indices)
        return starts, columns, _append(self._fixed, matrix.data)

    def by_columns(self, matrix: Any, height: int) -> int:
        """Where a sparse matrix is in the fixed pool, in full, each column padded to `height`."""
        self._fixed.append(np.zeros(-sum(map(len, self._fixed)) % CACHE_LINE))
        padding = ((0, 0), (0, height - matrix.shape[0]))
        return _append(self._fixed, np.pad(matrix.toarray().T, padding))

    def fixed(self) -> Floats:
        """Starts on a cache line, since a vector that straddles two takes twice as long to load."""
        room = np.empty(sum(map(len, self._fixed)) + CACHE_LINE)
        skip = -(room.ctypes.data // room.itemsize) % CACHE_LINE
        return np.concatenate([np.empty(0), *self._fixed], out=room[skip : skip - CACHE_LINE])

    def timed(self, eras: Floats) -> Floats:
        values = [node.at(eras).reshape(len(eras), -1) for node in self._timed]
        return np.ascontiguousarray(np.hstack([np.empty((len(eras), 0)), *values]))

    def links(self) -> Ints:
        return np.concatenate([np.empty(0, np.int64), *self._links])


def _append(pool: list[Any], values: Any) -> int:
    first = sum(map(len, pool))
    pool.append(np.ravel(values))
    return first
