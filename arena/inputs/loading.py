"""Finding the experiment that a name or a path stands for."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epiarena.inputs.experiment import Experiment
from epiarena.models.errors import InputError, unknown
from epiarena.models.interface import Model
from epiarena.studies.study import EXPERIMENT_FILE, all_studies

Source = Experiment | Model | Mapping[str, Any] | Path | str
"""Anything that `load` takes."""


def load(
    source: Source, edits: Mapping[str, Any] | None = None, *, synthetic: bool = False
) -> Experiment:
    """An experiment from a built-in name, a file or its folder, a mapping or any `Model`.

    `edits` are as for `Experiment.edited`. With `synthetic`, a built-in study makes up its
    inputs from a known truth.
    """
    if isinstance(source, str) and not Path(source).is_file() and source in _built_in():
        experiment = Experiment.read(all_studies()[source].experiment_file(synthetic), edits)
        experiment.study, experiment.synthetic = source, synthetic
        return experiment
    if synthetic:
        raise InputError("only a built-in study can make synthetic inputs")
    if isinstance(source, str | Path):
        return Experiment.read(_file(Path(source)), edits)
    if not isinstance(source, Experiment):
        source = Experiment(**source) if isinstance(source, Mapping) else Experiment(model=source)
    return source.edited(edits) if edits else source


def _built_in() -> list[str]:
    return [name for name, study in all_studies().items() if study.file]


def _file(path: Path) -> Path:
    file = path / EXPERIMENT_FILE if path.is_dir() else path
    if file.exists():
        return file
    if path.suffix or len(path.parts) > 1 or path.is_dir():
        raise InputError("there is no such file", file=file)
    raise InputError(unknown("experiment", str(path), _built_in()))
