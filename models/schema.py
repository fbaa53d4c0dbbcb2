"""The base of every section of an experiment file, and of every method's settings."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from epiarena.models.errors import InputError, unknown


def _as_text(entry: Any) -> Any:
    if isinstance(entry, date):
        return entry.isoformat()[:10]
    return str(entry) if hasattr(entry, "__float__") else entry


Expression = Annotated[str, BeforeValidator(_as_text)]
"""The text of an expression, which from Python may come as a number or a date."""


class Section(BaseModel):
    """Named entries, checked once and then frozen. Text is read as the type an entry declares."""

    model_config = ConfigDict(
        frozen=True,
        defer_build=True,  # A command reads few of the sections that it imports.
        extra="forbid",
        populate_by_name=True,
        arbitrary_types_allowed=True,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_entries(cls, entries: Any) -> Any:
        if isinstance(entries, dict):
            spellings = [field.alias or name for name, field in cls.model_fields.items()]
            for key in entries:
                if key not in spellings and key not in cls.model_fields:
                    raise InputError(unknown("entry", str(key), spellings), [str(key)])
        return entries

    @classmethod
    def read(cls, entries: Any) -> Self:
        """Check `entries`, raising an `InputError` that names the first one at fault."""
        try:
            return cls.model_validate(entries)
        except ValidationError as invalid:
            raise _explain(invalid, entries) from None


def _explain(invalid: ValidationError, entries: Any) -> InputError:
    # Of a union's complaints, the one that got furthest into the input is the form that was meant.
    def depth(error: Any) -> tuple[int, bool]:
        reached = len(list(_written_keys(error["loc"], entries)))
        return reached, error["type"] in ("value_error", "missing")

    first_entry = invalid.errors()[0]["loc"][:1]
    error = max((e for e in invalid.errors() if e["loc"][:1] == first_entry), key=depth)
    place = list(_written_keys(error["loc"], entries))
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.cause, [*place, *cause.place], cause.file, cause.line)
    if isinstance(cause, ValueError):
        return InputError(str(cause), place)
    if error["type"] == "missing":
        return InputError(f"'{error['loc'][-1]}' is missing", place)
    expected = "should be a mapping of names to values"
    if error["type"] not in ("model_type", "dict_type"):
        expected = error["msg"].removeprefix("Input ")
    return InputError(f"{expected}, not {error['input']!r:.80}", place)


def _written_keys(location: tuple[str | int, ...], entries: Any) -> Iterator[str | int]:
    """The steps of pydantic's location that the user wrote, without its names for union members."""
    for key in location:
        in_mapping = isinstance(entries, dict) and key in entries
        if in_mapping or (isinstance(entries, list) and isinstance(key, int)):
            entries = entries[key]
            yield key
