"""Studies: experiments known by name, and the scripts that reproduce their figures.

A package offers a sequence of them through the `epiarena.studies` entry point.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Protocol

from epiarena.models.errors import InputError

EXPERIMENT_FILE = "experiment.yaml"
FITS_FOLDER = "fits"
"""In a study's folder: what it resumes from, which is not for keeping."""


class Reproducer(Protocol):
    def __call__(
        self, *, size: str, synthetic: bool, out: Path, seed: int, workers: int | None
    ) -> None: ...


@dataclass(frozen=True)
class Study:
    """A built-in experiment, a set of figures to reproduce, or both."""

    name: str
    summary: str
    """One line for `epiarena list`."""
    file: Path | None = None
    """The experiment file."""
    prepare: Callable[[Path], None] | None = None
    """Writes the real inputs into a folder that holds the file, as `experiment.yaml`, and the
    CSV files that lie beside it. Leave it out if those are all there is."""
    synthesise: Callable[[Path], None] | None = None
    """As `prepare`, but with inputs made up from a known truth."""
    reproduce: Reproducer | None = None
    """Writes the study's figures and tables into `out`."""
    on_leaderboard: bool = True
    """False for an experiment that only serves another study."""

    def experiment_file(self, synthetic: bool = False) -> Path:
        """The file, in a folder with its inputs. They are prepared once and cached."""
        if self.file is None:
            raise InputError(f"{self.name} is a study to reproduce, not an experiment")
        write_inputs = self.synthesise if synthetic else self.prepare
        if write_inputs is None:
            if synthetic:
                raise InputError(f"{self.name} has no synthetic inputs")
            return self.file

        from epiarena.models.kernels.caching import cache_folder

        label = f"{self.name}-{'synthetic' if synthetic else 'real'}-{_digest(self.file.parent)}"
        folder = cache_folder() / "studies" / label
        if not folder.exists():
            _fill(folder, self.file, write_inputs)
        return folder / EXPERIMENT_FILE


@cache
def all_studies() -> dict[str, Study]:
    offers = (entry.load() for entry in entry_points(group="epiarena.studies"))
    return {study.name: study for studies in offers for study in studies}


def _digest(folder: Path) -> str:
    """Changes with anything that the prepared inputs could depend on."""
    digest = hashlib.sha256(f"{version('epiarena')} {os.environ.get('EPIARENA_DATA')}".encode())
    for path in sorted(folder.iterdir()):
        if path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _fill(folder: Path, file: Path, write_inputs: Callable[[Path], None]) -> None:
    """The folder appears whole or not at all, even when two processes prepare it at once."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch) / folder.name
        draft.mkdir()
        shutil.copyfile(file, draft / EXPERIMENT_FILE)
        for table in file.parent.glob("*.csv"):
            shutil.copyfile(table, draft / table.name)
        write_inputs(draft)
        try:
            draft.rename(folder)
        except OSError:
            if not folder.exists():
                raise
