"""Changing a declaration. Flags, scenarios and settings are all edits to the file's mapping."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

Place = Sequence[str | int]


def merged(entries: Mapping[str, Any], edits: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key, None removes an entry, and anything else replaces it."""
    outcome = dict(entries)
    for key, value in edits.items():
        if value is None and key in outcome:
            del outcome[key]
        elif isinstance(value, Mapping) and isinstance(outcome.get(key), Mapping):
            outcome[key] = merged(outcome[key], value)
        else:
            outcome[key] = value
    return outcome


def edit_at(place: Sequence[str], value: Any) -> dict[str, Any]:
    """The edit that sets one entry."""
    return {place[0]: edit_at(place[1:], value) if place[1:] else value}


def sets(edits: Any, place: Place) -> bool:
    """Whether the entry at `place` is, lies in or holds something that `edits` wrote."""
    for key in place:
        if not isinstance(edits, Mapping):
            return True
        if key not in edits:
            return False
        edits = edits[key]
    return len(place) > 1 or not isinstance(edits, Mapping)
