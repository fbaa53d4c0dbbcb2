"""Telling the user what is happening. It all goes to standard error."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from rich import progress
from rich.console import Console

if TYPE_CHECKING:
    from epiarena.methods.run import Progress


def tell(message: str) -> None:
    Console(stderr=True).out(message, highlight=False)


def in_brief(error: Exception) -> str:
    return " ".join(str(error).split())[:400]


@contextmanager
def warning_instead(trouble: str, kind: type[Exception], advice: str = "") -> Iterator[None]:
    """For a step whose failure must not cost the work that is already done."""
    try:
        yield
    except kind as error:
        tell(f"Warning: {trouble}: {in_brief(error)}\n{advice}".rstrip())


@contextmanager
def writing(what: str) -> Iterator[None]:
    """For files that can be made again from the kept fits."""
    advice = "Make room, then add --resume: finished fits are not repeated."
    with warning_instead(f"the {what} could not be written", OSError, advice), progress_bar(what):
        yield


@contextmanager
def tracking(folder: Path, advice: str = "") -> Iterator[None]:
    trouble = f"logging to MLflow failed, but the results are kept in {folder}"
    with warning_instead(trouble, Exception, advice), progress_bar("logging to MLflow"):
        yield


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar in a terminal, or in a notebook that has ipywidgets, until the block ends."""
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=not (find_spec("ipywidgets") if console.is_jupyter else console.is_terminal),
    )
    bar.add_task(title, total=None)

    def show(stage: str, done: float, total: float | None) -> None:
        [task] = bar.tasks
        if task.description != f"{title}: {stage}":
            bar.remove_task(task.id)
            bar.add_task(f"{title}: {stage}", total=total)
        bar.update(bar.task_ids[0], completed=done, total=total)

    # Older versions of rich print a blank line on stopping even a disabled bar.
    with nullcontext() if bar.disable else bar:
        yield show
