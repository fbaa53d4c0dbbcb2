"""Turning one declaration of a distribution into kernels for its density, draws and mean.

A declaration is a class of four functions on packs, whose arguments are the family's own:
`allows(...)`, `mean(...)`, `draw(key, ...)` and `log_density(y, ...)`. Its docstring says in
words what `allows` does. The last three need be right only for arguments that it allows.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from epiarena.models.kernels.bits import Key, subkey
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.packs import WIDTH, absolute, floor, load, select, store
from epiarena.models.kernels.pointers import Pointer


@dataclass(frozen=True)
class Family:
    """A distribution that observations, latent draws and noise can follow."""

    name: str
    code: int
    arguments: tuple[str, ...]
    defaults: dict[str, float]
    counts: bool
    """Whether its values are whole and not negative."""
    positive: bool
    rule: str
    """The valid arguments, in words."""
    declaration: Any = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _declared_as, (self.name,)

    @cached_property
    def rows(self) -> dict[str, Callable[..., None]]:
        """The routines behind `draw_row`, `mean_row` and `log_density_row`."""
        parts = self.declaration
        for part in (parts.allows, parts.mean, parts.draw, parts.log_density):
            inlined_routine(part)
        rows = _rows(parts, len(self.arguments), self.counts)
        for row in rows:
            row.__qualname__ = f"{self.name}_{row.__name__}"  # Each has its own symbol.
        return {row.__name__: routine(row) for row in rows}


DECLARED: dict[str, Family] = {}


def family(
    name: str, code: int, counts: bool = False, positive: bool = False, **defaults: float
) -> Callable[[Any], Any]:
    """Declare a family. Compiled models know it by `code`."""

    def declare(parts: Any) -> Any:
        arguments = tuple(inspect.signature(parts.allows).parameters)
        rule = " ".join((parts.__doc__ or "").split("\n\n")[0].split()).rstrip(".")
        DECLARED[name] = Family(name, code, arguments, defaults, counts, positive, rule, parts)
        return parts

    return declare


def _declared_as(name: str) -> Family:
    from epiarena.models.kernels.families import FAMILIES

    return FAMILIES[name]


@inlined_routine
def _load_all(a: Pointer, b: Pointer, c: Pointer, d: Pointer, lane: int, lanes: int) -> Any:
    """The compiler drops the loads that a family has no use for."""
    return load(a, lane, lanes), load(b, lane, lanes), load(c, lane, lanes), load(d, lane, lanes)


def _rows(parts: Any, used: int, counts: bool) -> list[Callable[..., None]]:
    allows, mean, draw, log_density = parts.allows, parts.mean, parts.draw, parts.log_density

    def draw_row(
        key: Key, a: Pointer, b: Pointer, c: Pointer, d: Pointer, out: Pointer, lanes: int
    ) -> None:
        for lane in range(0, lanes, WIDTH):
            arguments = _load_all(a, b, c, d, lane, lanes)[:used]
            drawn = draw(subkey(key, lane), *arguments)
            store(out, lane, lanes, select(allows(*arguments), drawn, np.nan))

    def mean_row(a: Pointer, b: Pointer, c: Pointer, d: Pointer, out: Pointer, lanes: int) -> None:
        for lane in range(0, lanes, WIDTH):
            arguments = _load_all(a, b, c, d, lane, lanes)[:used]
            store(out, lane, lanes, select(allows(*arguments), mean(*arguments), np.nan))

    def log_density_row(
        data: Pointer, a: Pointer, b: Pointer, c: Pointer, d: Pointer, out: Pointer, lanes: int
    ) -> None:
        for lane in range(0, lanes, WIDTH):
            y, arguments = load(data, lane, lanes), _load_all(a, b, c, d, lane, lanes)[:used]
            density = select(absolute(y) == np.inf, -np.inf, log_density(y, *arguments))
            if counts:
                density = select((y < 0.0) | (y > floor(y)), -np.inf, density)
            store(out, lane, lanes, select(allows(*arguments) & (y == y), density, np.nan))

    return [draw_row, mean_row, log_density_row]
