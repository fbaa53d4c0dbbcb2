"""A compartment model as graphs: what every simulator, and the exact chain, is derived from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.data import Cell, cells_of
from epiarena.models.expressions.graph import TIME, Axes, Clock, Node, Variable, walk
from epiarena.models.kernels.families import FAMILIES

STEP = Clock((), "step")


@dataclass(frozen=True, eq=False)
class Guard:
    """A value that must be finite and not negative."""

    node: Node
    subject: str
    place: tuple[str, ...]
    """Where the experiment file has it."""
    problem: str | None = None
    """What a failure means, if not that the subject itself is negative, infinite or NaN."""

    def fault(self, values: Floats) -> str | None:
        """What is wrong with its values, (cells, particles), in words."""
        for cell, particle in np.argwhere(~((values >= 0) & (values < np.inf))):
            value = values[cell, particle]
            kind = "is NaN" if np.isnan(value) else "is negative" if value < 0 else "is infinite"
            labels = cells("", self.node.axes)[cell].labels
            where = " for " + ", ".join(map(" ".join, labels)) if labels else ""
            return f"{self.subject} {self.problem or kind}{where}"
        return None


@dataclass(frozen=True, eq=False)
class Branch:
    target: Variable | None
    share: Node


@dataclass(frozen=True, eq=False)
class Channel:
    """One way out of one stage of a compartment, or into the model."""

    transition: str
    source: Variable | None
    rate: Node
    """Per person in the source, and zero where a rate that depends on the state has no one."""
    step_rate: Node
    """The same with its noise."""
    branches: tuple[Branch, ...]
    events: Variable | None
    """The transition's count, if this channel adds to it."""
    guard: Guard
    share_guards: tuple[Guard, ...] = ()

    def nodes(self) -> list[Node]:
        return [self.step_rate, *(branch.share for branch in self.branches)]


@dataclass(frozen=True, eq=False)
class Compartment:
    stages: tuple[Variable, ...]
    initial: Node


@dataclass(frozen=True, eq=False)
class Outcome:
    source: Variable
    """The events that it follows from."""
    probability: Node
    guard: Guard
    events: Variable
    waiting: Variable | None
    """A ring with a slot for each day of the delay."""
    staying: Variable | None
    """A ring with a slot for each day of the duration."""


@dataclass(frozen=True, eq=False)
class Observation:
    name: str
    text: str
    family: str
    arguments: tuple[Node, ...]
    axes: Axes
    window: float | None

    @property
    def demand(self) -> str:
        """What its arguments must be, for when they are not."""
        return f"'{self.text}' needs {FAMILIES[self.family].rule}"


@dataclass(frozen=True, eq=False)
class Reproduction:
    infections: tuple[str, ...]
    susceptible: Node | None


@dataclass(frozen=True, eq=False)
class Definition:
    axes: Axes
    compartments: dict[str, Compartment]
    stages: tuple[Variable, ...]
    """The stages that are simulated: all of them, until the definition is pruned."""
    channels: tuple[Channel, ...]
    outcomes: tuple[Outcome, ...]
    observations: tuple[Observation, ...]
    start_guards: tuple[Guard, ...]
    whole_guards: tuple[Guard, ...]
    """Further demands on the start, where people come in whole numbers."""
    variables: dict[str, Node]
    """What can be reported, by name."""
    reproduction: dict[str, Reproduction]

    @property
    def events(self) -> list[Variable]:
        """The counts of events, which mean nothing until they are given a window."""
        counted = [channel.events for channel in self.channels if channel.events]
        return [*counted, *(outcome.events for outcome in self.outcomes)]

    def start_nodes(self) -> list[Node]:
        return [compartment.initial for compartment in self.compartments.values()]

    def rate_nodes(self) -> list[Node]:
        return [node for channel in self.channels for node in channel.nodes()]

    def observed_nodes(self) -> list[Node]:
        return [node for observation in self.observations for node in observation.arguments]

    def running_nodes(self) -> list[Node]:
        """All that is evaluated after the start."""
        chances = [outcome.probability for outcome in self.outcomes]
        return [*self.rate_nodes(), *chances, *self.observed_nodes()]

    def rates_vary_smoothly(self) -> bool:
        return TIME in walk(*self.rate_nodes())

    def columns(self) -> tuple[Cell, ...]:
        return tuple(cell for each in self.observations for cell in cells(each.name, each.axes))


def cells(name: str, axes: Axes) -> list[Cell]:
    return cells_of(name, [axis.name for axis in axes], {axis.name: axis.labels for axis in axes})
