"""Fits in a folder: a checkpoint while each runs, and its result as soon as it ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from epiarena.fitting.pairing import Pairing
from epiarena.methods.result import Result
from epiarena.methods.runtime.journal import Journal
from epiarena.models.errors import InputError, ModelError
from epiarena.output.folders import (
    OUTPUT_FOLDER,
    file_name,
    new_output_folder,
    output_folder,
    result_file,
)
from epiarena.output.progress import tell, warning_instead

CHECKPOINTS_FOLDER = "checkpoints"


def folder_for(
    first: Pairing, out: str | Path | bool | None, resume: bool, within: str | Path = ""
) -> Path:
    """`out` if it is a path, or a new folder; or, to resume, the latest in which `first` was begun.

    `within` is the sub-folder that holds its fit, if that is not at the top.
    """
    if out and out is not True:
        return output_folder(out)
    name = first.experiment.name
    if resume:
        for folder in sorted((OUTPUT_FOLDER / file_name(name)).glob("*"), reverse=True):
            if checkpoint_file(folder / within, first.method.name).exists():
                tell(f"Resuming in {folder}")
                return folder
        tell("There is nothing to resume, so this starts from the beginning.")
    return new_output_folder(name)


def checkpoint_file(folder: Path, method: str) -> Path:
    return folder / CHECKPOINTS_FOLDER / f"{file_name(method)}.journal"


@contextmanager
def journals(
    pairings: Sequence[Pairing], folder: Path, seed: int, resume: bool
) -> Iterator[list[Journal]]:
    """All are opened first: one that cannot be resumed is refused before any work is done."""
    output_folder(folder / CHECKPOINTS_FOLDER)
    with ExitStack() as stack:
        opened = []
        for pairing in pairings:
            file = checkpoint_file(folder, pairing.method.name)
            opened.append(stack.enter_context(Journal(file, pairing.identity(seed), resume)))
        yield opened


@contextmanager
def resumable(folder: Path | None) -> Iterator[None]:
    """After Ctrl-C, say how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        if folder:
            tell(f"Stopped. The work so far is kept in {folder}; add --resume to go on.")
        raise


def fit_and_keep(
    pairing: Pairing, folder: Path, seed: int, workers: int | None, journal: Journal
) -> Result:
    """Fit, and save the result at once; or, after a fault, as much as was finished."""
    name = pairing.method.name
    file = result_file(folder, name)
    if journal.finished:
        with suppress(InputError):  # A result that has been lost is made again.
            return Result.load(file)
    try:
        result = pairing.fit(seed, workers, journal)
    except ModelError as error:
        if error.result is not None:
            with warning_instead(f"what {name} had finished could not be saved", OSError):
                error.result.save(file)
                tell(f"What {name} had finished is saved in {file}")
        raise
    advice = "Its checkpoint is kept: make room, then add --resume."
    with warning_instead(f"the result of {name} could not be saved", OSError, advice):
        result.save(file)
        journal.finish()
    return result
