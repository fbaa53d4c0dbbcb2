"""Writing a model's expressions as Python loops over the rows of a workspace, for numba.

Nothing that a user wrote reaches the source, and no number of theirs either: models of the same
shape share their compiled code.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import count

from epiarena.models.compartments.compiler.pools import Pools
from epiarena.models.compartments.simulators.codes import Slot
from epiarena.models.expressions import graph
from epiarena.models.expressions.graph import Axes, Axis, Node, size_of
from epiarena.models.expressions.operations import OPERATORS
from epiarena.models.kernels.packs import REGISTER, WIDTH

Index = Mapping[Axis, int | str]
"""Where a loop has got to along each axis: a number, or the source of one."""

MOST_UNROLLED = 300
"""A sum is written out term by term if that takes no more operations than this."""

LEAST_DENSITY = 0.2
"""A matrix with this share of its possible links is quicker to treat as dense."""

_SUMS_AT_ONCE = 8  # Registers: enough to hide the wait for each result, and too few to spill.


class Writer:
    """Each method returns the lines of one loop nest. `first_row` says what is already stored."""

    def __init__(self, stride: int, pools: Pools, first_row: Callable[[Node], int | None]) -> None:
        self._stride, self._pools, self._first_row = stride, pools, first_row
        self._names = count()

    def assignment(self, pairs: Sequence[tuple[Node, Node]], axes: Axes) -> list[str]:
        """Set each target to its value. Within a cell, all is read before anything is written."""
        nest = self._nest(axes)
        values = [nest.value(value, nest.index) for _, value in pairs]
        for (target, _), value in zip(pairs, values, strict=True):
            nest.body.append(f"{nest.stored(target, nest.index)} = {value}")
        return nest.lines()

    def long_sum(self, target: Node, node: graph.Sum) -> list[str]:
        """Add the terms to a target that starts at zero."""
        nest = self._nest((node.axis, *node.axes))
        value = nest.value(node.operands[0], nest.index)
        nest.body.append(f"{nest.stored(target, nest.index)} += {value}")
        return nest.lines()

    def sparse_product(self, target: Node, node: graph.SparseProduct) -> list[str]:
        """Set the target to a product whose operand is stored. Sums are kept in registers."""
        is_dense = node.matrix.nnz >= LEAST_DENSITY * len(node.axis) ** 2
        if self._stride == 1 and node.axis == node.axes[-1] and is_dense:
            return self._product_by_columns(target, node)
        nest, number = self._nest(node.axes), next(self._names)
        starts, columns, weights = self._pools.sparse(node.matrix)
        row, link, lane = nest.index[node.axis], f"k{number}", f"lane{number}"
        source = self._place(
            node.operands[0], {**nest.index, node.axis: f"links[{columns} + {link}]"}
        )
        out, weight = self._place(target, nest.index), f"fixed[{weights} + {link}]"
        links = f"for {link} in range(links[{starts} + {row}], links[{starts + 1} + {row}]):"
        if self._stride % (2 * WIDTH):
            total = f"total{number}"
            return _nested(
                [*nest.loops, f"for {lane} in range(lanes):"],
                [
                    f"{total} = 0.0",
                    *_nested([links], [f"{total} += {weight} * work[{source} + {lane}]"]),
                    f"work[{out} + {lane}] = {total}",
                ],
            )
        terms = f"{weight} * load(shifted(work, {source} + {lane}), {{0}}, {2 * WIDTH})"
        body = _pack_sums(number, 2, links, terms, f"shifted(work, {out} + {lane})", 2 * WIDTH)
        return _nested([*nest.loops, f"for {lane} in range(0, lanes, {2 * WIDTH}):"], body)

    def _product_by_columns(self, target: Node, node: graph.SparseProduct) -> list[str]:
        """For one particle at a time: add up whole columns, zeros and all, a tile at a time."""
        nest, size, tile = self._nest(node.axes[:-1]), len(node.axis), _SUMS_AT_ONCE * REGISTER
        height = -(-size // REGISTER) * REGISTER
        matrix, whole = self._pools.by_columns(node.matrix, height), size // tile * tile

        def sums(first: int | str, length: int, padded: int) -> list[str]:
            number = next(self._names)
            column = f"k{number}"
            source = self._place(node.operands[0], {**nest.index, node.axis: column})
            weights = f"shifted(fixed, {matrix} + {column} * {height} + {first})"
            terms = f"work[{source}] * load({weights}, {{0}}, {padded})"
            out = f"shifted(work, {self._place(target, {**nest.index, node.axis: first})})"
            columns = f"for {column} in range({size}):"
            return _pack_sums(number, -(-length // WIDTH), columns, terms, out, length)

        first, body = f"first{next(self._names)}", []
        if whole:
            body += _nested([f"for {first} in range(0, {whole}, {tile}):"], sums(first, tile, tile))
        if size > whole:
            body += sums(whole, size - whole, height - whole)
        return _nested(nest.loops, body)

    def _place(self, node: Node, index: Index) -> str:
        first = self._first_row(node)
        assert first is not None
        return _offset(first, node.axes, index, self._stride)

    def is_short(self, node: graph.Sum) -> bool:
        inner = graph.walk(node.operands[0], stop=lambda x: self._first_row(x) is not None)
        return len(node.axis) * (1 + len(list(inner))) <= MOST_UNROLLED

    def _nest(self, axes: Axes) -> _Nest:
        return _Nest(axes, self._stride, self._pools, self._first_row, self._names)


class _Nest:
    """Loops over strata and then lanes. Each number is loaded as far out as it can be."""

    def __init__(
        self,
        axes: Axes,
        stride: int,
        pools: Pools,
        first_row: Callable[[Node], int | None],
        names: count[int],
    ) -> None:
        self._stride, self._pools, self._first_row, self._names = stride, pools, first_row, names
        self.index: dict[Axis, int | str] = {
            axis: f"i{next(names)}" if len(axis) > 1 else 0 for axis in axes
        }
        self.loops = [f"for {i} in range({len(axis)}):" for axis, i in self.index.items() if i]
        self.once: list[str] = []
        self.per_cell: list[str] = []
        self.body: list[str] = []
        self._done: dict[tuple[Node, tuple[int | str, ...]], str] = {}
        self._lane = f"lane{next(names)}" if stride > 1 else "0"

    def lines(self) -> list[str]:
        depth = len(self.loops)
        lines = [*self.once, *("    " * level + loop for level, loop in enumerate(self.loops))]
        lines += ["    " * depth + line for line in self.per_cell]
        if self._stride > 1:
            lines.append("    " * depth + f"for {self._lane} in range(lanes):")
        return lines + ["    " * (depth + (self._stride > 1)) + line for line in self.body]

    def name(self, source: str, lines: list[str]) -> str:
        name = f"x{next(self._names)}"
        lines.append(f"{name} = {source}")
        return name

    def stored(self, node: Node, index: Index) -> str:
        first = self._first_row(node)
        if first is None:
            assert isinstance(node, graph.Pick)
            return self.stored(node.operands[0], self._picked(node, index))
        return f"work[{_offset(first, node.axes, index, self._stride)} + {self._lane}]"

    def value(self, node: Node, index: Index) -> str:
        key = (node, tuple(index[axis] for axis in node.axes))
        if key not in self._done:
            self._done[key] = self._compute(node, index)
        return self._done[key]

    def _compute(self, node: Node, index: Index) -> str:
        if isinstance(node, graph.Known):
            pool, first = self._pools.known(node)
            varies = any(isinstance(index[axis], str) for axis in node.axes)
            source = f"{pool}[{_offset(first, node.axes, index, 1)}]"
            return self.name(source, self.per_cell if varies else self.once)
        if self._first_row(node) is not None:
            return self.name(self.stored(node, index), self.body)
        match node:
            case graph.Clock(name=name):
                return self.name(f"clock[{Slot[name.upper()].value}]", self.once)
            case graph.Operation(symbol=symbol, operands=operands):
                values = [self.value(operand, index) for operand in operands]
                return self.name(OPERATORS[symbol].source.format(*values), self.body)
            case graph.Pick(operands=(x,)):
                return self.value(x, self._picked(node, index))
            case graph.Across(axis=axis, operands=(x,)):
                return self.value(x, {**index, axis: index[axis.across]})
            case graph.Sum(axis=axis, operands=(x,)):
                return self._total([self.value(x, {**index, axis: i}) for i in range(len(axis))])
        raise AssertionError(f"{node} should have been stored")

    def _picked(self, node: graph.Pick, index: Index) -> Index:
        if node.index is not None:
            return {**index, node.axis: node.index}
        today = self.name(f"int(clock[{Slot.DAY.value}]) % {len(node.axis)}", self.once)
        return {**index, node.axis: today}

    def _total(self, terms: list[str]) -> str:
        """In several chains if there are many terms, so that the additions overlap."""
        if len(terms) <= 12:
            return self.name(" + ".join(terms), self.body)
        return self._total([self._total(terms[part::4]) for part in range(4)])


def _nested(loops: Sequence[str], body: Sequence[str]) -> list[str]:
    heads = ["    " * level + loop for level, loop in enumerate(loops)]
    return heads + ["    " * len(loops) + line for line in body]


def _pack_sums(number: int, packs: int, loop: str, term: str, out: str, length: int) -> list[str]:
    """Add up `term`, which has a gap for each pack's offset, and store `length` of the totals."""
    totals = {f"total{number}_{pack}": pack * WIDTH for pack in range(packs)}
    return [
        *(f"{total} = spread(0.0)" for total in totals),
        *_nested([loop], [f"{total} += {term.format(at)}" for total, at in totals.items()]),
        *(f"store({out}, {at}, {length}, {total})" for total, at in totals.items()),
    ]


def _offset(first: int, axes: Axes, index: Index, stride: int) -> str:
    fixed, moving = first * stride, []
    for place, axis in enumerate(axes):
        gap, position = size_of(axes[place + 1 :]) * stride, index[axis]
        if isinstance(position, int):
            fixed += position * gap
        else:
            moving.append(f"{position} * {gap}")
    return " + ".join([str(fixed), *moving])
