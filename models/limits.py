"""Sizes past which work is refused at once, and not left to exhaust the machine."""

from __future__ import annotations

from epiarena.models.errors import InputError

MOST_CELLS = 1_000_000
MOST_STATE_VALUES = 250_000_000
"""2 GB for each copy of a batch of states, and a filter holds two."""


def require_room_for_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"these make {cells:,} combinations; the limit is {MOST_CELLS:,}")


def require_room_for_particles(states: int, particles: int) -> None:
    if states * particles > MOST_STATE_VALUES:
        raise InputError(
            f"{particles:,} particles of {states:,} numbers each pass the limit of "
            f"{MOST_STATE_VALUES:,} numbers; use fewer particles, and more replicates"
        )
