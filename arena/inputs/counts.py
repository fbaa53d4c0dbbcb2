"""Checks on the arguments that the public functions share."""

from __future__ import annotations

from numbers import Integral

from epiarena.models.errors import InputError


def require_counts(**counts: int | None) -> None:
    """Each is left out, or a whole number of at least 1. A `seed` may be 0."""
    for name, count in counts.items():
        least = 0 if name == "seed" else 1
        if count is None and name != "seed":
            continue
        if not isinstance(count, Integral) or count < least:
            raise InputError(f"{name} should be a whole number of at least {least}, not {count!r}")
