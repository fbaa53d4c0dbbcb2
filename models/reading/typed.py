"""Rows from sources whose cells already have types: Excel, Parquet and DataFrames."""

from __future__ import annotations

import io
import numbers
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from epiarena.models.errors import InputError, listed, unknown
from epiarena.models.frames import pd
from epiarena.models.reading.files import MEGABYTE
from epiarena.models.reading.values import Row, Value, folded, tidy

MOST_CELLS = 10_000_000
MOST_UNPACKED_BYTES = 500 * MEGABYTE
_TOP_ROWS = 50


def as_value(cell: Any) -> Value:
    if isinstance(cell, str):
        return tidy(cell)
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return ""
    if isinstance(cell, bool | np.bool_):
        return str(cell).lower()
    if isinstance(cell, numbers.Integral):
        return int(cell)
    if isinstance(cell, numbers.Real):
        return float(cell)
    if isinstance(cell, pd.Period):
        cell = cell.end_time.date()
    if isinstance(cell, datetime):
        return datetime.combine(cell.date(), cell.time())
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    return tidy(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell))


def frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    """The header is line 0, so that each row's line is its place, counted from 1."""
    names: list[Any] = [
        f"{name[0]}[{','.join(map(str, name[1:]))}]" if isinstance(name, tuple) else name
        for name in frame.columns
    ]
    columns = [frame.iloc[:, position].tolist() for position in range(len(names))]
    if frame.index.name is not None or not isinstance(frame.index, pd.RangeIndex):
        kept = [level for level, name in enumerate(frame.index.names) if name not in names]
        names = [frame.index.names[level] for level in kept] + names
        columns = [frame.index.get_level_values(level).tolist() for level in kept] + columns
    for line, cells in enumerate([names, *zip(*columns, strict=True)]):
        yield Row(line, [as_value(cell) for cell in cells])


def parquet_rows(content: bytes, path: Path) -> Iterator[Row]:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        if file.metadata.num_rows * file.metadata.num_columns > MOST_CELLS:
            raise InputError(f"has more than the limit of {MOST_CELLS:,} cells", file=path)
        return frame_rows(file.read().to_pandas())
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"is not a sound Parquet file: {error}", file=path) from None


def excel_rows(
    content: bytes, path: Path, sheet: str | None, expected: Collection[str]
) -> Iterator[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
                cause = f"unpacks to more than the limit of {MOST_UNPACKED_BYTES // MEGABYTE} MB"
                raise InputError(cause, file=path)
        with warnings.catch_warnings(action="ignore"):  # They concern styles and charts.
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
        title = _choose_sheet(results, sheet, expected, path)
        yield from _sheet_rows(results[title], formulas[title], path)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(f"is not a sound .xlsx workbook: {error}", file=path) from None


def _choose_sheet(workbook: Any, wanted: str | None, expected: Collection[str], path: Path) -> str:
    sheets = {str(sheet.title): sheet for sheet in workbook.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some writers record a wrong size, which would cut rows off.
    if wanted is not None:
        alike = [title for title in sheets if folded(title) == folded(wanted)]
        if wanted not in sheets and len(alike) != 1:
            raise InputError(unknown("sheet", wanted, sheets), file=path)
        return wanted if wanted in sheets else alike[0]
    tops = {
        title: {
            folded(str(cell)) for row in islice(sheet.values, _TOP_ROWS) for cell in row if cell
        }
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    filled = [title for title, top in tops.items() if top]
    likely = [title for title in filled if tops[title] & set(map(folded, expected))] or filled
    if len(likely) > 1:
        raise InputError(f"has several sheets; set sheet to one of {listed(likely)}", file=path)
    return (likely or list(sheets))[0]


def _sheet_rows(results: Any, formulas: Any, path: Path) -> Iterator[Row]:
    formulas.reset_dimensions()
    for line, (cells, written) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        for cell, source in zip(cells, written, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                cause = f"the formula in {source.coordinate} has no saved result"
                raise InputError(f"{cause}; open the workbook and save it", (), path, line)
        yield Row(line, [_as_shown(cell) for cell in cells])


def _as_shown(cell: Any) -> Value:
    """A code such as 06000 is often the number 6000 with a format that pads it."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return as_value(cell.value)
