"""Writing tables as CSV."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.csv

from epiarena.methods.runtime.files import replacing

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]+$)")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def write_csv(path: Path, pieces: Iterable[pd.DataFrame]) -> None:
    """Write tables with the same columns one after another. Arrow does so ten times faster."""
    with replacing(path) as file:
        for number, piece in enumerate(pieces):
            if number == 0:
                header = io.StringIO()
                csv.writer(header, lineterminator="\n").writerow(map(_as_text, piece.columns))
                file.write(header.getvalue().encode())
            table = pd.DataFrame({name: _writable(column) for name, column in piece.items()})
            texts = (column.cat.categories for _, column in table.select_dtypes("category").items())
            quoted = any(_NEEDS_QUOTES.search(text) for labels in texts for text in labels)
            style = "needed" if quoted else "none"
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=style)
            arrow = pyarrow.Table.from_pandas(table, preserve_index=False)
            pyarrow.csv.write_csv(arrow, file, options)


def _writable(column: pd.Series[Any]) -> pd.Series[Any]:
    if pd.api.types.is_numeric_dtype(column):
        return column
    labels = column.astype("category")
    return labels.cat.rename_categories([_as_text(label) for label in labels.cat.categories])


def _as_text(label: Any) -> str:
    """A leading apostrophe keeps a spreadsheet from running a label as a formula."""
    if isinstance(label, pd.Timestamp):
        return label.round("ms").isoformat().removesuffix("T00:00:00")
    return f"'{label}" if _FORMULA.match(str(label)) else str(label)
