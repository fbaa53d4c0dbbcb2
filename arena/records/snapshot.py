"""An experiment as it was run: a folder that repeats it anywhere, whatever became of its files."""

from __future__ import annotations

import hashlib
import io
import json
import re
import shutil
from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
import yaml

from epiarena.fitting.keeping import CHECKPOINTS_FOLDER
from epiarena.inputs.experiment import Experiment
from epiarena.methods.runtime.files import write_atomically
from epiarena.methods.runtime.journal import Journal
from epiarena.models.errors import InputError
from epiarena.models.network.topology import with_graph_as_tables
from epiarena.models.reading.typed import frame_rows
from epiarena.models.reading.values import Value, as_label
from epiarena.output.folders import file_name, output_folder
from epiarena.studies.study import EXPERIMENT_FILE

FORMAT_VERSION = 1
SNAPSHOT_FOLDER, REPLAY_FILE = "as-run", "replay.json"

_DEEPEST_FIT = 3
"""Repeats and sweeps keep their fits in folders within folders."""
_JOURNAL = re.compile(rf"((?!\.)[^/\\:]+/)*{CHECKPOINTS_FOLDER}/[^/\\:]+\.journal")


@dataclass(frozen=True)
class Snapshot:
    file: Path
    """The experiment, with every override made. Its tables lie beside it."""
    python: list[tuple[str, ...]]
    """The entries that were Python objects, and so are not in the file."""
    clocks: dict[str, list[float]]
    """Each fit's readings of the clock, by its checkpoint's path in the output folder."""

    @staticmethod
    def save(experiment: Experiment, folder: Path, variants: Sequence[Experiment] = ()) -> None:
        """`folder` is the output folder. A sweep's `variants` may have read further tables."""
        writer = _Writer(ChainMap(*(dict(one._files) for one in (experiment, *variants))))
        entries = {"name": None, **experiment.entries} | {"name": experiment.name}
        if isinstance(entries["model"], Mapping) and "network" in entries["model"]:
            entries["model"] = with_graph_as_tables(entries["model"])
        text = yaml.safe_dump(writer.plain(entries), allow_unicode=True, sort_keys=False, width=200)
        replay = {"epiarena_format": FORMAT_VERSION, "python": writer.python}
        shutil.rmtree(folder / SNAPSHOT_FOLDER, ignore_errors=True)
        for name, content in {**writer.files, EXPERIMENT_FILE: text.encode()}.items():
            write_atomically(folder / SNAPSHOT_FOLDER / name, content)
        record = json.dumps(replay | {"clocks": _clocks(folder)})
        write_atomically(folder / SNAPSHOT_FOLDER / REPLAY_FILE, record)

    @staticmethod
    def load(folder: Path) -> Snapshot:
        file = folder / SNAPSHOT_FOLDER / REPLAY_FILE
        try:
            record = json.loads(file.read_bytes())
            found, python = int(record["epiarena_format"]), list(map(tuple, record["python"]))
            clocks = {name: list(map(float, times)) for name, times in record["clocks"].items()}
        except OSError:
            raise InputError(f"its inputs were not kept: {SNAPSHOT_FOLDER}/ is missing") from None
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError("is damaged", file=REPLAY_FILE) from None
        if found > FORMAT_VERSION:
            raise InputError(f"format {found} needs a newer epiarena", file=REPLAY_FILE)
        if not all(map(_JOURNAL.fullmatch, clocks)):
            raise InputError("names a file that is no checkpoint of this run", file=REPLAY_FILE)
        return Snapshot(file.with_name(EXPERIMENT_FILE), python, clocks)

    def set_clocks(self, folder: Path) -> None:
        """Fits that resume in `folder` start afresh, and stop where the recorded ones did."""
        for name, readings in self.clocks.items():
            output_folder((folder / name).parent)
            Journal.prime(folder / name, readings)


def table_hashes(folder: Path) -> dict[str, str]:
    """The SHA-256 of each table that the run in an output folder read."""
    root = folder / SNAPSHOT_FOLDER
    files = set(filter(Path.is_file, root.rglob("*")))
    return {
        file.relative_to(root).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in sorted(files - {root / EXPERIMENT_FILE, root / REPLAY_FILE})
    }


def _clocks(folder: Path) -> dict[str, list[float]]:
    clocks = {}
    for depth in range(_DEEPEST_FIT + 1):
        for path in sorted(folder.glob(f"{'*/' * depth}{CHECKPOINTS_FOLDER}/*.journal")):
            if _JOURNAL.fullmatch(name := path.relative_to(folder).as_posix()):
                with suppress(InputError, ValueError):  # It is another run's, or not ours at all.
                    clocks[name] = Journal.clock_readings(path)
    return clocks


class _Writer:
    """Turns entries into what YAML can hold, and gathers the tables that they name."""

    def __init__(self, read: Mapping[Path, bytes]) -> None:
        self.files: dict[str, bytes] = {}
        self.python: list[tuple[str, ...]] = []
        self._moved: dict[Path, str] = {}
        # Paths that stay inside the folder are kept, and have first choice of names.
        for path in sorted(read, key=lambda path: _inside(path) != path.as_posix()):
            if (name := self._add(_inside(path), read[path])) != path.as_posix():
                self._moved[path] = name

    def plain(self, value: Any, place: tuple[str, ...] = ()) -> Any:
        match value:
            case Enum():
                return value.value
            case np.generic() | np.ndarray():
                return self.plain(value.tolist(), place)
            case str() | PurePath():
                return self._moved.get(Path(value), str(value))
            case None | int() | float():
                return value
            case date():
                return (value.date() if isinstance(value, datetime) else value).isoformat()
            case pd.DataFrame():
                stem = ".".join(file_name(key) for key in place if key != "file")
                return self._add(f"{stem}.parquet", _parquet(value))
            case Mapping():
                return {
                    _key(key): self.plain(inner, (*place, str(key))) for key, inner in value.items()
                }
            case list() | tuple() | range() | pd.Index() | pd.Series():
                known = len(self.python)
                items = [self.plain(inner, place) for inner in value]
                if len(self.python) == known:
                    return items
                del self.python[known:]  # A list is replaced whole.
        self.python.append(place)
        return None

    def _add(self, name: str, content: bytes) -> str:
        taken = {other.casefold() for other in (*self.files, EXPERIMENT_FILE, REPLAY_FILE)}
        while name.casefold() in taken:
            name = f"_{name}"
        self.files[name] = content
        return name


def _inside(path: Path) -> str:
    """The path if it leads nowhere outside the experiment's folder, or else its last step."""
    written = PureWindowsPath(path)  # It takes either slash.
    leaves = written.anchor or {"..", "~"} & set(written.parts)
    return written.name if leaves else written.as_posix()


def _key(key: Any) -> str:
    return as_label(key) if isinstance(key, datetime) else str(key)


def _parquet(frame: pd.DataFrame) -> bytes:
    """The cells as the reader sees them, each column in a type that loses nothing."""
    header, *rows = frame_rows(frame)
    columns = zip(header.values, zip(*(row.values for row in rows), strict=True), strict=True)
    file = io.BytesIO()
    pd.DataFrame({as_label(name): _one_type(cells) for name, cells in columns}).to_parquet(file)
    return file.getvalue()


def _one_type(cells: tuple[Value, ...]) -> pd.Series[Any]:
    kinds = {type(cell) for cell in cells if cell != ""}
    if kinds <= {int, float} or kinds == {datetime}:
        typed = [None if cell == "" else cell for cell in cells]
        return pd.Series(typed, dtype="Int64" if kinds == {int} else None)
    return pd.Series(list(map(as_label, cells)))
