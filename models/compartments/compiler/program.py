"""Assembling a program: giving values rows of the workspace, and listing what computes them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.compartments.compiler.pools import CACHE_LINE, Pools
from epiarena.models.compartments.compiler.source import Writer
from epiarena.models.compartments.definition import Guard
from epiarena.models.compartments.simulators.codes import WORDS, Op, Phase
from epiarena.models.compartments.simulators.distributions import family_address
from epiarena.models.expressions import graph
from epiarena.models.expressions.algebra import apply, constant, matrix_product, summed
from epiarena.models.expressions.graph import Axes, Node, Variable, aligned, shape_of, size_of
from epiarena.models.kernels.families import FAMILIES

_LEAVES = (graph.Known, graph.Clock)
_NEED_OWN_LOOP = (graph.Sum, graph.SparseProduct, graph.Draw)


@dataclass(frozen=True)
class Instruction:
    words: tuple[int, ...]
    about: Guard | str | None = None
    """What to tell the user if it fails."""


class Program:
    """Values that no step can change are computed in the HOIST phase, whichever phase asks."""

    def __init__(self, stride: int, is_random: bool) -> None:
        self.stride, self.is_random = stride, is_random
        self.row_count = 0
        self.pools = Pools()
        self.blocks: list[list[str]] = []
        self.inputs: list[graph.Fitted] = []
        self._lasting: dict[Node, int] = {}
        self._fresh: dict[Node, int] = {}
        self._checked: set[Guard] = set()
        self._phases: dict[Phase, list[Instruction]] = {phase: [] for phase in Phase}
        self._phase = Phase.HOIST
        self._writer = Writer(stride, self.pools, self._first_row)

    def begin(self, phase: Phase) -> None:
        self._phase = phase
        self._fresh.clear()
        self._checked = {guard for guard in self._checked if not guard.node.live}

    def reserve(self, rows: int) -> int:
        first = self.row_count
        self.row_count += self.padded(rows)
        return first

    def padded(self, rows: int) -> int:
        """A lone ODE's vectors run along its rows, so each variable starts a cache line."""
        return rows + (-rows % CACHE_LINE if self.stride == 1 and not self.is_random else 0)

    def place(self, *nodes: Node) -> int:
        """Give nodes rows of their own, one after another. Returns the first."""
        first = self.row_count
        for node in nodes:
            self._lasting[node] = self.reserve(size_of(node.axes))
        return first

    def rows(self, node: Node, axes: Axes) -> Ints:
        """The row that holds `node` for each cell of `axes`, computing it first if need be."""
        own = self.store(node) + np.arange(size_of(node.axes)).reshape(shape_of(node.axes))
        return np.broadcast_to(aligned(own, node.axes, axes), shape_of(axes)).ravel()

    def store(self, node: Node) -> int:
        if (first := self._first_row(node)) is not None:
            return first
        if isinstance(node, graph.Fitted):
            self.inputs.append(node)
            return self.place(node)
        if isinstance(node, graph.Known) and not len(node.breaks):
            # Loaded as a fixed parameter is, which leaves nothing to compile.
            values = node.values[0]
            self._lasting[node] = self.store(
                graph.Fitted(node.axes, np.full(values.shape, -1), values)
            )
            return self._lasting[node]
        target = Variable(node.axes, "")
        with self._phase_for(node):
            first = self._compute(target, node)
        (self._fresh if node.live else self._lasting)[node] = first
        return first

    def assign(self, pairs: Sequence[tuple[Node, Node]], axes: Axes) -> None:
        """Set variables, all at once."""
        for _, value in pairs:
            self._prepare(value, axes)
        if pairs:
            self._write(self._writer.assignment(pairs, axes))
        self._fresh.clear()

    def check(self, *guards: Guard) -> None:
        for guard in guards:
            if guard not in self._checked and not _is_known_to_be_sound(guard.node):
                self._checked.add(guard)
                with self._phase_for(guard.node):
                    first = self.store(guard.node)
                    self.emit(Op.CHECK, first, size_of(guard.node.axes), about=guard)

    def emit(self, op: Op, *operands: int | np.integer, about: Guard | str | None = None) -> None:
        words = (int(op), *map(int, operands), *[0] * (WORDS - 1 - len(operands)))
        self._phases[self._phase].append(Instruction(words, about))

    def emit_distribution(
        self, op: Op, family: str, out: int, arguments: Sequence[Ints], about: str, column: int = 0
    ) -> None:
        """One instruction for each cell, given the rows of each argument.

        At a stride of 1, one instruction scores all the cells if their arguments lie in order.
        """
        table = np.column_stack([*arguments, *[arguments[0]] * (4 - len(arguments))])
        together = op == Op.DENSITY and self.stride == 1 and (np.diff(table, axis=0) == 1).all()
        address, cells = family_address(FAMILIES[family].code), len(table) if together else 1
        for cell in range(0, len(table), cells):
            self.emit(op, address, out + cell, *table[cell], column + cell, cells, about=about)

    def listing(self) -> tuple[list[Instruction], Ints]:
        """All instructions, and where each phase starts among them."""
        lengths = [len(self._phases[phase]) for phase in Phase]
        return [x for phase in Phase for x in self._phases[phase]], np.cumsum([0, *lengths])

    def _first_row(self, node: Node) -> int | None:
        return self._lasting.get(node, self._fresh.get(node))

    @contextmanager
    def _phase_for(self, node: Node) -> Iterator[None]:
        asking = self._phase
        self._phase = asking if node.live else Phase.HOIST
        yield
        self._phase = asking

    def _prepare(self, node: Node, axes: Axes, is_hoisted: bool = False) -> None:
        """Store whatever a loop over `axes` cannot compute, or would compute again and again."""
        if isinstance(node, _LEAVES) or self._first_row(node) is not None:
            return
        is_repeated = size_of(node.axes) < size_of(axes) or not (node.live or is_hoisted)
        if is_repeated or isinstance(node, (*_NEED_OWN_LOOP, graph.Fitted)):
            self.store(node)
        else:
            self._prepare_operands(node)

    def _prepare_operands(self, node: Node) -> None:
        for operand in node.operands:
            self._prepare(operand, node.axes, is_hoisted=not node.live)

    def _compute(self, target: Variable, node: Node) -> int:
        if isinstance(node, graph.Multinomial):
            return self._spread(target, node)
        first = self.place(target)
        if isinstance(node, graph.Draw):
            arguments = [self.rows(operand, node.axes) for operand in node.operands]
            op, rule = Op.DRAW if self.is_random else Op.MEAN, FAMILIES[node.family].rule
            self.emit_distribution(op, node.family, first, arguments, f"{node.text} needs {rule}")
            return first
        if isinstance(node, graph.SparseProduct):
            self.store(node.operands[0])
            self._write(self._writer.sparse_product(target, node))
            return first
        self._prepare_operands(node)
        if isinstance(node, graph.Sum) and not self._writer.is_short(node):
            self._clear(target)
            self._write(self._writer.long_sum(target, node))
        else:
            self._write(self._writer.assignment([(target, node)], node.axes))
        return first

    def _spread(self, target: Variable, node: graph.Multinomial) -> int:
        """A multinomial as binomials: each label in turn takes its share of those who are left."""
        (count, weights), axis = node.operands, node.axis
        total = summed(weights, axis)
        subject = f"in {node.text},"
        self.check(
            Guard(count, f"{subject} n", ()),
            Guard(weights, f"{subject} a weight", ()),
            Guard(apply("/", 1, total), f"{subject} the weights", (), "are all zero"),
        )
        if not self.is_random:
            mean = apply("*", count, apply("/", weights, total))
            return self.store(apply("*", mean, constant(1, node.axes)))
        is_whole = apply("if", apply("==", count, apply("floor", count)), 0, np.nan)
        self.check(Guard(is_whole, f"{subject} n", (), "is not a whole number"))
        later = constant(np.tril(np.ones((len(axis), len(axis)))), (axis.across, axis))
        share = apply("if", weights, apply("/", weights, matrix_product(later, weights, axis)), 0)
        left = Variable(graph.without(node.axes, axis), "")
        first = self.place(target, left)
        self.store(count)
        self._write(self._writer.assignment([(left, count)], left.axes))
        self._clear(target)
        rows = (self.rows(x, node.axes) for x in (left, target, apply("min", share, 1)))
        for source, taker, chance in zip(*rows, strict=True):
            self.emit(Op.SPLIT, source, taker, chance, -1)
        return first

    def _clear(self, target: Variable) -> None:
        self._write(self._writer.assignment([(target, constant(0))], target.axes))

    def _write(self, lines: list[str]) -> None:
        listed = self._phases[self._phase]
        if listed and listed[-1].words[0] == Op.CALL:
            self.blocks[listed[-1].words[1]] += lines
        else:
            self.emit(Op.CALL, len(self.blocks))
            self.blocks.append(lines)


def _is_known_to_be_sound(node: Node) -> bool:
    return isinstance(node, graph.Known) and bool(
        np.all((node.values >= 0) & (node.values < np.inf))
    )
