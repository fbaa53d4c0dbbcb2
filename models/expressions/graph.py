"""Expressions as graphs of arrays whose axes are matched by name, never by position."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from epiarena.models.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Axis:
    """A stratum, or an inner index such as the stage. A node's axes are sorted by rank."""

    name: str
    labels: tuple[str, ...]
    rank: float

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def across(self) -> Axis:
        """The axis of a matrix's columns. It comes first, so that a product walks along rows."""
        return Axis(f"{self.name}'", self.labels, -1 - self.rank)


Axes = tuple[Axis, ...]


def joined(*groups: Iterable[Axis]) -> Axes:
    return tuple(sorted({axis for group in groups for axis in group}, key=lambda axis: axis.rank))


def without(axes: Axes, dropped: Axis) -> Axes:
    return tuple(axis for axis in axes if axis is not dropped)


def shape_of(axes: Axes) -> tuple[int, ...]:
    return tuple(map(len, axes))


def size_of(axes: Axes) -> int:
    return math.prod(shape_of(axes))


def aligned(values: Any, axes: Axes, wanted: Axes, leading: int = 0) -> Any:
    """`values`, given length one along the axes it lacks. Its `leading` axes stay in front."""
    absent = [leading + place for place, axis in enumerate(wanted) if axis not in axes]
    return np.expand_dims(values, absent)


@dataclass(frozen=True, eq=False)
class Node:
    """An array over `axes`, with a value for each particle."""

    axes: Axes
    operands: tuple[Node, ...] = field(default=(), kw_only=True)

    @cached_property
    def live(self) -> bool:
        """Whether it can change from one step to the next."""
        return isinstance(self, Variable | Clock | Draw) or any(x.live for x in self.operands)

    @cached_property
    def depth(self) -> int:
        """The most operations that lie between it and a leaf."""
        return max((x.depth + 1 for x in self.operands), default=0)


@dataclass(frozen=True, eq=False)
class Known(Node):
    """Numbers known before any run, piecewise constant in time."""

    values: Floats
    """(pieces, *axes)."""
    breaks: Floats = field(default_factory=lambda: np.empty(0))
    """When each piece but the first begins."""

    def at(self, time: Any) -> Floats:
        return np.asarray(self.values[np.searchsorted(self.breaks, time, side="right")])


@dataclass(frozen=True, eq=False)
class Fitted(Node):
    """A parameter: a column of theta for each cell, or -1 where the cell has a `fixed` value."""

    columns: Ints
    fixed: Floats


@dataclass(frozen=True, eq=False)
class Variable(Node):
    """Something that whoever evaluates the graph supplies, such as a compartment."""

    name: str


@dataclass(frozen=True, eq=False)
class Clock(Node):
    """A number that the simulator supplies, the same for all particles."""

    name: str


TIME = Clock((), "time")


@dataclass(frozen=True, eq=False)
class Operation(Node):
    symbol: str


@dataclass(frozen=True, eq=False)
class Sum(Node):
    axis: Axis


@dataclass(frozen=True, eq=False)
class Pick(Node):
    axis: Axis
    index: int | None
    """None picks today's slot of a ring that turns once a day."""


@dataclass(frozen=True, eq=False)
class Across(Node):
    """The operand with `axis` renamed `axis.across`, to meet a matrix's columns."""

    axis: Axis


@dataclass(frozen=True, eq=False)
class Links(Node):
    """A sparse matrix over `axis`, before it is multiplied by anything."""

    axis: Axis
    matrix: Any


@dataclass(frozen=True, eq=False)
class SparseProduct(Node):
    axis: Axis
    matrix: Any


@dataclass(frozen=True, eq=False)
class Draw(Node):
    """An independent random value in each cell, from a family whose arguments are the operands."""

    family: str
    text: str
    """As the user wrote it, for messages."""


@dataclass(frozen=True, eq=False)
class Multinomial(Draw):
    """The first operand shared out along `axis` in proportion to the second."""

    axis: Axis


def walk(*roots: Node, stop: Callable[[Node], bool] = lambda _: False) -> Iterator[Node]:
    """Each node once, operands first, without entering the nodes at which to `stop`."""
    seen: set[Node] = set()

    def visit(node: Node) -> Iterator[Node]:
        if node not in seen and not stop(node):
            seen.add(node)
            for operand in node.operands:
                yield from visit(operand)
            yield node

    for root in roots:
        yield from visit(root)


def variables_in(*roots: Node) -> list[Variable]:
    return [node for node in walk(*roots) if isinstance(node, Variable)]


def draws_in(*roots: Node) -> list[Draw]:
    return [node for node in walk(*roots) if isinstance(node, Draw)]


def breaks_in(*roots: Node) -> Floats:
    """The times at which any known value changes."""
    breaks = [node.breaks for node in walk(*roots) if isinstance(node, Known)]
    return np.unique(np.concatenate([np.empty(0), *breaks]))


def rewriter(change: Callable[[Node], Node]) -> Callable[[Node], Node]:
    """A function that applies `change` to each node from the leaves up, keeping what is shared."""
    done: dict[Node, Node] = {}

    def rewrite(node: Node) -> Node:
        if node not in done:
            operands = tuple(map(rewrite, node.operands))
            same = operands == node.operands
            done[node] = change(node if same else replace(node, operands=operands))
        return done[node]

    return rewrite
