"""Reading the NAME=VALUE texts of `--set`, `--at` and `--at-file`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from epiarena.inputs.edits import edit_at
from epiarena.models.errors import InputError

_LARGEST_AT_FILE = 2**24


def read_edits(flags: Mapping[tuple[str, str], Any], assignments: Iterable[str]) -> dict[str, Any]:
    """The `flags` that were given, by the entry that each sets, and then the `assignments`."""
    given = [(place, value) for place, value in flags.items() if value is not None]
    edits: dict[str, Any] = {}
    for place, value in [*given, *map(_read_assignment, assignments)]:
        _add(edits, edit_at(place, value))
    return edits


def read_values(at: list[str] | None, at_file: Path | None) -> dict[str, float]:
    """The values in the file, overridden by those of `--at`."""
    lines: list[str] = []
    if at_file:
        from epiarena.models.reading.files import decode, read_bytes

        lines = decode(read_bytes(at_file, _LARGEST_AT_FILE), at_file).splitlines()
    numbered = [(number, line.partition("#")[0]) for number, line in enumerate(lines, 1)]
    in_file = _values([(number, line) for number, line in numbered if line.strip()], at_file)
    return in_file | _values([(None, text) for text in at or ()], "--at")


def _values(lines: Iterable[tuple[int | None, str]], source: Path | str | None) -> dict[str, float]:
    values: dict[str, float] = {}
    for line, text in lines:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in values:
            raise InputError(f"{name} is given twice", file=source, line=line)
        try:
            values[name] = float(value if name else "")
        except ValueError:
            cause = f"'{text}' should be a name and a number, such as beta=1.8"
            raise InputError(cause, file=source, line=line) from None
    return values


def _read_assignment(text: str) -> tuple[tuple[str, ...], Any]:
    import yaml

    from epiarena.inputs.experiment import Outline

    path, equals, value = (part.strip() for part in text.partition("="))
    place = tuple(path.split("."))
    in_file = place[0] in Outline.model_fields
    if not equals or not all(place) or not (in_file or len(place) > 1):
        cause = f"'{text}' should name a method, a setting and a value, as in pmmh.particles=500"
        raise InputError(cause, file="--set")
    entry: Any = None if value in ("", "null") else value
    if value.startswith(("[", "{")):
        try:
            entry = yaml.load(value, yaml.BaseLoader)
        except yaml.YAMLError:
            raise InputError(f"'{value}' is not a valid list or mapping", file="--set") from None
    return (place if in_file else ("methods", *place)), entry


def _add(edits: dict[str, Any], more: dict[str, Any]) -> None:
    """Unlike merging into a declaration, this keeps a None, which has yet to remove its entry."""
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(edits.get(key), dict):
            _add(edits[key], value)
        else:
            edits[key] = value
