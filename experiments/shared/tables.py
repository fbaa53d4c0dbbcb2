"""Tables for the studies' pages."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd


def markdown(table: pd.DataFrame, columns: Mapping[str, tuple[str, str]] | None = None) -> str:
    """`columns` gives the heading and format of each that is shown; by default all, as they are."""
    shown = columns or {name: (name, "{}") for name in table.columns}
    cells = [
        [
            heading,
            "--:" if pd.api.types.is_numeric_dtype(table[name]) else "---",
            *("" if pd.isna(value) else form.format(value) for value in table[name]),
        ]
        for name, (heading, form) in shown.items()
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*cells, strict=True))
