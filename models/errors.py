"""The errors a user is meant to read."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class EpiarenaError(Exception):
    """An error whose message says all there is to know; commands print it with no traceback."""


class InputError(EpiarenaError, ValueError):
    """Something the user wrote cannot be used.

    `place` is the path of keys to the entry at fault. Each layer that the error passes through
    adds what it knows of the place, the file and the line.
    """

    def __init__(
        self,
        cause: str,
        place: Iterable[str | int] = (),
        file: Path | str | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = tuple(place)
        self.file = file
        self.line = line

    def __str__(self) -> str:
        source = [str(self.file or ""), f"line {self.line}" if self.line else ""]
        parts = [", ".join(filter(None, source)), ".".join(map(str, self.place)), self.cause]
        return ": ".join(filter(None, parts))


class UnsuitableError(InputError):
    """A sound model was paired with a method that cannot fit it."""


class ModelError(EpiarenaError):
    """A model gave an impossible value while running: a fault, unlike a likelihood of zero."""

    result: Any = None
    """The `Result` of the work that a method had finished by then, where it keeps one."""


class FitError(EpiarenaError):
    """A method could not reach an answer."""


@contextmanager
def located(*place: str | int) -> Iterator[None]:
    """Put `place` before that of any `InputError` inside, unless it already names its own file."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.place = (*place, *error.place)
        raise


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The cause to give for an unknown name, with the nearest valid one."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5):
        return f"unknown {kind} '{name}'; did you mean '{by_folded[nearest[0]]}'?"
    if not choices:
        return f"unknown {kind} '{name}'; there are none"
    return f"unknown {kind} '{name}'; choose from {listed(choices)}"


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(unknown(kind, name, known))


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
