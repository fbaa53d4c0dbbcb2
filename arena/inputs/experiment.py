"""An experiment: a model, its data, and settings for the methods."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from epiarena.inputs.edits import merged, sets
from epiarena.inputs.terms import Terms
from epiarena.models.build import build_model
from epiarena.models.errors import InputError, listed, unknown
from epiarena.models.frames import is_frame, pd
from epiarena.models.interface import Model
from epiarena.models.reading.document import Document, read_document
from epiarena.models.reading.source import noting_files

MODEL_ENTRIES = ("model", "tables", "parameters", "observations", "data")


class Outline(Terms):
    """The top level of an experiment file. The model's entries are checked as it is built."""

    name: str | None = None
    model: Any
    tables: Any = None
    parameters: Any = None
    observations: Any = None
    data: Any = None
    methods: dict[str, dict[str, Any] | None] | None = None
    """Settings by method."""
    distance: Any = None
    """The default for any method that has a `distance` setting."""
    scenarios: dict[str, dict[str, Any] | None] | None = None
    """Named edits to the other entries."""
    hubverse: Any = None
    """What a forecast hub calls things."""


class Experiment:
    """Takes the entries of an experiment file as keywords; `epiarena.load` reads a file.

    A DataFrame may stand wherever a file would, and as `data` itself, with its times in the
    index or the first column. `model` may be any `Model`, which then brings its own parameters
    and data. An experiment never changes: `edited` and `scenario` give new ones.
    """

    name: str
    model: Model
    entries: Mapping[str, Any]
    """What was declared, with any edits made."""
    file: Path | None = None
    study: str | None = None
    """The built-in name that it was loaded by."""
    synthetic: bool = False
    """Whether a study made up its inputs."""

    _files: Mapping[Path, bytes]
    """The tables as they were when the model was built, which is what a rerun needs."""
    _document: Document | None = None
    _edits: tuple[tuple[Mapping[str, Any], str | None], ...] = ()
    """Each edit so far, with its name if it was a scenario."""

    def __init__(self, **entries: Any) -> None:
        self._folder = Path.cwd()
        self._declare(entries)

    @classmethod
    def read(cls, file: Path, edits: Mapping[str, Any] | None = None) -> Self:
        """The experiment in `file`. `edits` are made before anything is checked."""
        self = cls.__new__(cls)
        self.file, self._folder = file, file.absolute().parent
        self._document = read_document(file)
        self._edits = ((edits, None),) if edits else ()
        self._declare(merged(self._document.content, edits or {}))
        return self

    def edited(self, edits: Mapping[str, Any]) -> Self:
        """A copy with `edits` merged in, as in `{"model": {"step": 0.1}}`. None removes."""
        return self._with(edits, None)

    def scenario(self, name: str) -> Self:
        """A copy with the edits of one of the declared `scenarios`."""
        scenarios = self.entries.get("scenarios") or {}
        if name not in scenarios:
            raise InputError(unknown("scenario", name, scenarios), file=self.file)
        return self._with(scenarios[name] or {}, name)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give any `InputError` inside the file and line of the entry that it names."""
        try:
            yield
        except InputError as error:
            if error.file is None:
                self._locate(error)
            raise

    def __repr__(self) -> str:
        rows, columns = self.model.data.values.shape
        fitted = listed(self.model.space.names) or "nothing"
        return f"<Experiment {self.name}: fits {fitted} to {columns} series at {rows} times>"

    def _with(self, edits: Mapping[str, Any], scenario: str | None) -> Self:
        other = copy.copy(self)
        other._edits = (*self._edits, (edits, scenario))
        other._declare(merged(self.entries, edits), any(key in edits for key in MODEL_ENTRIES))
        return other

    def _declare(self, entries: dict[str, Any], build: bool = True) -> None:
        if is_frame(frame := entries.get("data")):
            indexed = frame.index.name or isinstance(frame.index, pd.DatetimeIndex)
            frame = frame.reset_index() if indexed else frame
            entries["data"] = {"file": frame, "time": str(next(iter(frame.columns), "time"))}
        self.entries = entries
        with self.locating():
            name = Outline.read(entries).name
            self.name = name or (self.file.stem if self.file else "experiment")
            if build:
                with noting_files() as self._files:
                    self.model = self._build()

    def _build(self) -> Model:
        declared = {key: self.entries[key] for key in MODEL_ENTRIES if key in self.entries}
        model = declared["model"]
        if not isinstance(model, Model):
            return build_model(declared, self._folder)
        for key in declared.keys() - {"model"}:
            raise InputError("cannot be set, as the model is a Python object with its own", [key])
        return model

    def _locate(self, error: InputError) -> None:
        error.file = self.file
        for edits, scenario in reversed(self._edits):
            if sets(edits, error.place):
                if scenario is None:
                    error.cause += " (in an override)"
                    return
                error.place = ("scenarios", scenario, *error.place)
                break
        if self._document and error.place:
            error.line = self._document.line_of(error.place)
