"""The fixed step: all exits from a stage are drawn jointly, from the counts as the step began."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.compartments.compiler.flows import upstream_first
from epiarena.models.compartments.compiler.program import Program
from epiarena.models.compartments.definition import Channel, Definition
from epiarena.models.compartments.simulators.codes import Op, Phase
from epiarena.models.compartments.tallies import Tallies
from epiarena.models.expressions.algebra import added, apply
from epiarena.models.expressions.evaluating import known_cells
from epiarena.models.expressions.graph import Node, Variable

MOST_TABLES = 128
"""An alias table takes a megabyte or two, so later chances are drawn without one."""


class _Move(NamedTuple):
    op: Op
    source: Variable | None
    target: Variable
    amount: Node | None = None


def write_step(
    program: Program, definition: Definition, tallies: Tallies, step: float
) -> list[float]:
    """Returns the chances, shared by all particles, that the instructions have tables for."""
    program.begin(Phase.MOVE)
    for channel in definition.channels:
        program.check(channel.guard, *channel.share_guards)
    planner = _Planner(definition, tallies)
    groups = list(planner.groups())
    program.place(*planner.holders)
    axes, chances = definition.axes, dict[float, int]()

    def table(move: _Move, value: float) -> int:
        chance = -math.expm1(-value * step) if move.op == Op.LEAVE else value
        if not 0 <= chance <= 1 or (chance not in chances and len(chances) == MOST_TABLES):
            return -1
        return chances.setdefault(chance, len(chances))

    def operands(move: _Move) -> list[Ints]:
        rows = [program.rows(x, axes) for x in (move.source, move.target, move.amount) if x]
        if move.amount and move.source:
            rows.append(np.array([table(move, x) for x in known_cells(move.amount, axes)]))
        return rows

    # Every rate is worked out before anyone moves.
    planned = [[(move.op, operands(move)) for move in group] for group in groups]
    for group, cell in itertools.product(planned, range(math.prod(map(len, axes)))):
        for op, rows in group:
            program.emit(op, *(each[cell] for each in rows))
    return list(chances)


class _Planner:
    """Stages are emptied from the last to the first, so that most arrivals can go straight in."""

    def __init__(self, definition: Definition, tallies: Tallies) -> None:
        self._definition, self._tallies = definition, tallies
        self._exits: dict[Variable | None, list[Channel]] = defaultdict(list)
        for channel in upstream_first(definition.channels):
            self._exits[channel.source].append(channel)
        self._undrawn = set(self._exits)
        self._waiting: dict[Variable, Variable] = {}
        self._leaving, self._taking, self._gone = (Variable((), "") for _ in range(3))
        self._totals: dict[tuple[Node, ...], Node] = {}

    @property
    def holders(self) -> list[Variable]:
        """Rows that hold people in passing."""
        return [self._leaving, self._taking, self._gone, *self._waiting.values()]

    def groups(self) -> Iterator[list[_Move]]:
        """Moves that go through all cells together, while their tables are in the cache."""
        exits = reversed(self._exits.items())
        for _, stages in itertools.groupby(exits, lambda pair: pair[1][0].transition):
            yield [move for source, channels in stages for move in self._leave(source, channels)]
        arrivals = self._exits.get(None, ())
        yield [
            move
            for channel in arrivals
            for move in self._deliver(
                channel, _Move(Op.ARRIVE, None, self._gone, channel.step_rate)
            )
        ]
        yield [_Move(Op.POUR, holder, stage) for stage, holder in self._waiting.items()]

    def _leave(self, source: Variable | None, channels: Sequence[Channel]) -> Iterator[_Move]:
        self._undrawn.discard(source)
        if source is None:
            return
        rates = tuple(channel.step_rate for channel in channels)
        leave = _Move(Op.LEAVE, source, self._leaving, self._totals.setdefault(rates, added(rates)))
        if len(channels) == 1:
            yield from self._deliver(channels[0], leave)
            return
        yield leave
        for channel, move in zip(channels, self._splits(self._leaving, rates), strict=True):
            yield from self._deliver(channel, move)

    def _deliver(self, channel: Channel, move: _Move) -> Iterator[_Move]:
        """Aim `move` at the channel's target, by way of its tallies and branches."""
        tallies = self._tallies.of(channel.events)
        targets = [self._entrance(branch.target) for branch in channel.branches]
        if len(targets) == 1 and not tallies:
            yield move._replace(target=targets[0])
            return
        yield move._replace(target=self._taking)
        yield from (_Move(Op.COPY, self._taking, tally) for tally in tallies)
        splits = self._splits(self._taking, [branch.share for branch in channel.branches])
        yield from (x._replace(target=target) for x, target in zip(splits, targets, strict=True))

    def _splits(self, source: Variable, weights: Sequence[Node]) -> Iterator[_Move]:
        """Share out everyone in `source`: each taker has a chance at those who are left."""
        for place, weight in enumerate(weights[:-1]):
            chance = apply("if", weight, apply("/", weight, added(weights[place:])), 0)
            yield _Move(Op.SPLIT, source, self._gone, chance)
        yield _Move(Op.POUR, source, self._gone)

    def _entrance(self, stage: Variable | None) -> Variable:
        if stage is None:
            return self._gone
        if stage in self._undrawn:
            return self._waiting.setdefault(stage, Variable(stage.axes, ""))
        return stage
