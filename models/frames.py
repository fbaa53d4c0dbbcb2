"""pandas, imported on first use. It is slow to import, and reading and filtering do without it."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeGuard

__all__ = ["Frames", "is_frame", "pd"]

if TYPE_CHECKING:
    import pandas as pd
else:

    class _Pandas:
        def __getattr__(self, name):
            return getattr(import_module("pandas"), name)

    pd = _Pandas()


def is_frame(value: Any) -> TypeGuard[pd.DataFrame]:
    return "pandas" in sys.modules and isinstance(value, pd.DataFrame)


class Frames(Mapping[str, "pd.DataFrame"]):
    """Lists of rows by name, each of which becomes a DataFrame when it is asked for."""

    def __init__(self, **rows: Sequence[Mapping[str, Any]]) -> None:
        self._rows = rows

    def __getitem__(self, name: str) -> pd.DataFrame:
        return pd.DataFrame(self._rows[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return repr(dict(self))
