"""Where a table is, and the settings that settle what its file leaves in doubt."""

from __future__ import annotations

import gzip
import io
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, PositiveInt, WrapValidator

from epiarena.models.errors import InputError
from epiarena.models.frames import is_frame, pd
from epiarena.models.reading.dates import DateOrder, Weeks
from epiarena.models.reading.delimited import split_rows
from epiarena.models.reading.files import MEGABYTE, decode, read_bytes, read_past
from epiarena.models.reading.typed import (
    MOST_CELLS,
    as_value,
    excel_rows,
    frame_rows,
    parquet_rows,
)
from epiarena.models.reading.values import Row, as_label
from epiarena.models.schema import Section

MOST_BYTES = 100 * MEGABYTE

if TYPE_CHECKING:
    File = Path | pd.DataFrame
else:  # Naming the class here would import pandas.
    File = Annotated[
        Path, WrapValidator(lambda file, check: file if is_frame(file) else check(file))
    ]


def _as_list(entry: Any) -> Any:
    entries = entry if isinstance(entry, list | tuple) else [entry]
    return [one if isinstance(one, dict | list) else as_label(as_value(one)) for one in entries]


Names = Annotated[
    tuple[str, ...], BeforeValidator(_as_list, json_schema_input_type=str | list[str])
]
"""One name, or a list of them."""


class TableSource(Section):
    file: File
    """A CSV, TSV, Excel or Parquet file, relative to the experiment file; or a DataFrame."""
    sheet: str | None = None
    """The workbook's sheet, if it has several."""
    encoding: str | None = None
    """Such as cp1250, if the file is in a code page and its labels come out wrong."""
    delimiter: Literal[",", ";", "|", ":", "tab", "space"] | None = None
    header: PositiveInt | None = None
    """The line that names the columns."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two then sets thousands apart."""
    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2020."""
    weeks: Weeks | None = None
    """The numbering of weeks."""
    replace: dict[str, float | None] = Field(default_factory=dict)
    """What cells such as '<5' or -999 stand for: a number, or null for a missing value."""
    where: dict[str, Names] = Field(default_factory=dict)
    """Keep only the rows that have this label, or one of these, in each column."""


class Rows(NamedTuple):
    """All that a source holds, blank rows apart."""

    rows: list[Row]
    path: Path | None
    delimiter: str = ""
    """Empty unless the source is text."""
    numbered_by_line: bool = True
    """False where the header is not one of the rows, so that there are no titles to skip."""


_noted: ContextVar[dict[Path, bytes] | None] = ContextVar("noted", default=None)


@contextmanager
def noting_files() -> Iterator[dict[Path, bytes]]:
    """What each file held when it was read inside the block, by its path as written."""
    files: dict[Path, bytes] = {}
    token = _noted.set(files)
    try:
        yield files
    finally:
        _noted.reset(token)
        if (outer := _noted.get()) is not None:
            outer.update(files)


def load_rows(source: TableSource, folder: Path, expected: Collection[str]) -> Rows:
    if not isinstance(source.file, Path):
        return Rows(_filled(frame_rows(source.file), None), None, numbered_by_line=False)
    path = _locate(source.file, folder)
    content = read_bytes(path, MOST_BYTES)
    if (noted := _noted.get()) is not None:
        noted[source.file] = content
    if content.startswith(b"\x1f\x8b"):
        content = _unzip(content, path)
    if content.startswith(b"PK\x03\x04"):
        return Rows(_filled(excel_rows(content, path, source.sheet, expected), path), path)
    if content.startswith(b"PAR1"):
        return Rows(_filled(parquet_rows(content, path), path), path, numbered_by_line=False)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "is an old or encrypted Excel file; save it as .xlsx or CSV, with no password"
        raise InputError(cause, file=path)
    delimiter = {"tab": "\t", "space": " "}.get(source.delimiter or "", source.delimiter)
    rows, delimiter = split_rows(decode(content, path, source.encoding), path, delimiter)
    return Rows(_filled(rows, path), path, delimiter)


def _locate(file: Path, folder: Path) -> Path:
    """An experiment file written on Windows should run elsewhere too."""
    written = str(file).replace("\\", "/")
    return folder / (Path.home() / written[2:] if written.startswith("~/") else written)


def _unzip(content: bytes, path: Path) -> bytes:
    try:
        content = read_past(gzip.GzipFile(fileobj=io.BytesIO(content)), MOST_BYTES)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is not a sound gzip file: {error}", file=path) from None
    if len(content) > MOST_BYTES:
        cause = f"unpacks to more than the limit of {MOST_BYTES // MEGABYTE} MB"
        raise InputError(cause, file=path)
    return content


def _filled(rows: Iterator[Row], path: Path | None) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        cells += len(row.values) or 1
        if cells > MOST_CELLS:
            raise InputError(f"has more than the limit of {MOST_CELLS:,} cells", file=path)
        if row.values.count("") < len(row.values):
            kept.append(row)
    return kept
