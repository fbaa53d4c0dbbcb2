"""A whole program: the start, the dynamics, the days, the observations and the reports."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.compartments.compiler.flows import write_events, write_ode
from epiarena.models.compartments.compiler.program import Program
from epiarena.models.compartments.compiler.steps import write_step
from epiarena.models.compartments.definition import Definition
from epiarena.models.compartments.schedule import Dynamics
from epiarena.models.compartments.simulators.codes import Method, Op, Phase
from epiarena.models.compartments.simulators.frame import Shape
from epiarena.models.compartments.simulators.ode import ADAPTIVE_SLOPES
from epiarena.models.compartments.tallies import Tallies
from epiarena.models.expressions.algebra import apply, constant, picked
from epiarena.models.expressions.graph import Axes, Draw, Node, Variable, size_of

_DAY, _REPORT = "day", "report"


class Assembly:
    """The program for a pruned definition, and the tables that tell the simulators its rows."""

    def __init__(
        self,
        definition: Definition,
        dynamics: Dynamics,
        stride: int,
        in_periods: bool,
        outputs: Sequence[Node],
    ) -> None:
        self._definition = definition
        self.program = program = Program(stride, dynamics.is_random)
        self.tallies = tallies = Tallies(definition)
        arguments = [tallies.arguments(each) for each in definition.observations]
        reported = [tallies.within(_REPORT, node) for node in outputs]
        followed = {outcome.events for outcome in definition.outcomes}
        sources = (outcome.source for outcome in definition.outcomes)
        daily = {
            source: tallies.within(_DAY, source) for source in sources if source not in followed
        }

        counted = dict.fromkeys(channel.events for channel in definition.channels)
        moving = [*definition.stages, *(tally for each in counted for tally in tallies.of(each))]
        program.place(*moving)
        moving_rows = program.row_count
        for outcome in definition.outcomes:
            program.place(*filter(None, [outcome.waiting, outcome.staying]))
            program.place(*tallies.of(outcome.events))
        columns = len(definition.columns())
        totals = program.reserve(columns if in_periods else 0)
        state_rows = program.row_count

        self.chances: list[float] = []
        self.effects: Ints = np.empty((0, 3), np.int64)
        flows, base, slopes = range(0), 0, 0
        if not dynamics.is_random:
            method = Method.RUNGE_KUTTA if dynamics.step else Method.ADAPTIVE
            if dynamics.shares_steps(definition):
                # A step's slope must outlast the leg, so it is kept with the state.
                branches = sum(len(channel.branches) for channel in definition.channels)
                slopes = program.reserve(branches * program.padded(size_of(definition.axes)))
                state_rows = program.row_count
            flows, base = write_ode(program, definition, tallies, moving, not dynamics.step)
            slopes = slopes or program.reserve(
                len(flows) * (1 if dynamics.step else ADAPTIVE_SLOPES)
            )
        elif dynamics.step:
            method = Method.STEPS
            self.chances = write_step(program, definition, tallies, dynamics.step)
        else:
            method = Method.EVENTS
            flows, self.effects = write_events(program, definition, tallies)

        self._write_start()
        self._write_day(daily)
        readings = program.reserve(columns)
        self.locations = self._write_observations(
            arguments, readings, totals if in_periods else None
        )
        self.reported = self._write_report(reported)
        spare = program.reserve(3)
        self.shape = Shape(
            *(method.value, stride, program.row_count, state_rows, moving_rows, base),
            *(flows.start, len(flows), slopes, spare, totals, readings),
        )

    def _write_start(self) -> None:
        program, definition = self.program, self._definition
        axes, compartments = definition.axes, definition.compartments.values()
        program.begin(Phase.START)
        program.check(*definition.start_guards, *(definition.whole_guards * program.is_random))
        counts = [Variable(axes, "") for _ in compartments]
        first = program.place(*counts)
        program.assign([(x, c.initial) for x, c in zip(counts, compartments, strict=True)], axes)
        for cell in range(size_of(axes) if program.is_random else 0):
            program.emit(Op.APPORTION, first + cell, size_of(axes), len(counts))
        pairs = zip((compartment.stages[0] for compartment in compartments), counts, strict=True)
        program.assign(
            [(stage, count) for stage, count in pairs if stage in definition.stages], axes
        )

    def _write_day(self, daily: dict[Variable, Node]) -> None:
        program, axes = self.program, self._definition.axes
        program.begin(Phase.DAY)
        changes: list[tuple[Node, Node]] = [(tally, constant(0)) for tally in daily.values()]
        today = dict(daily)
        for outcome in self._definition.outcomes:
            program.check(outcome.guard)
            operands = (today[outcome.source], outcome.probability)
            count = apply("*", *operands)
            if program.is_random:
                count = Draw(axes, "binomial", outcome.events.name, operands=operands)
            if outcome.waiting:
                slot = picked(outcome.waiting, outcome.waiting.axes[0], None)
                changes.append((slot, count))
                count = slot
            if outcome.staying:
                changes.append((picked(outcome.staying, outcome.staying.axes[0], None), count))
            changes += [(x, apply("+", x, count)) for x in self.tallies.of(outcome.events)]
            today[outcome.events] = count
        program.assign(changes, axes)

    def _write_observations(
        self, arguments: list[list[Node]], readings: int, totals: int | None
    ) -> Ints:
        program, observations = self.program, self._definition.observations
        program.begin(Phase.ARGUMENTS)
        if program.stride == 1:  # A value for each cell lets them be scored together.
            pairs = zip(observations, arguments, strict=True)
            arguments = [[_in_every_cell(x, each.axes) for x in xs] for each, xs in pairs]
        rows = [
            [program.rows(node, observation.axes) for node in nodes]
            for observation, nodes in zip(observations, arguments, strict=True)
        ]
        ops = {Phase.DENSITY: Op.DENSITY, Phase.MEASURE: Op.DRAW, Phase.EXPECT: Op.MEAN}
        for phase, op in ops.items():
            program.begin(phase)
            column = 0
            for observation, (location, *others) in zip(observations, rows, strict=True):
                if totals is not None:
                    location = totals + column + np.arange(len(location))
                about = f"in {observation.name}, {observation.demand}"
                given = [location, *others]
                program.emit_distribution(
                    op, observation.family, readings + column, given, about, column
                )
                column += len(location)
        return np.concatenate([np.empty(0, np.int64), *(location for location, *_ in rows)])

    def _write_report(self, nodes: list[Node]) -> Ints:
        program = self.program
        program.begin(Phase.REPORT)
        tallies = self.tallies.in_window(_REPORT)
        # The tallies are cleared here, so the driver is given copies.
        copies = [apply("+", node, 0) if node in tallies else node for node in nodes]
        rows = [program.rows(node, node.axes) for node in copies]
        program.assign([(tally, constant(0)) for tally in tallies], self._definition.axes)
        return np.concatenate([np.empty(0, np.int64), *rows])


def _in_every_cell(node: Node, axes: Axes) -> Node:
    return node if node.axes == axes else apply("*", node, constant(1, axes))
