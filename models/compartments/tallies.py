"""Counts of events have a tally of their own for each window that they are wanted in."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from epiarena.models.compartments.definition import Definition, Observation
from epiarena.models.expressions.graph import Node, Variable, rewriter


class Tallies:
    def __init__(self, definition: Definition) -> None:
        self._events = set(definition.events)
        self._tallies: dict[tuple[Variable, Hashable], Variable] = {}
        self._rewriters: dict[Hashable, Callable[[Node], Node]] = {}

    def within(self, window: Hashable, node: Node) -> Node:
        """`node`, with each count of events replaced by its tally in `window`."""

        def tallied(part: Node) -> Node:
            if not isinstance(part, Variable) or part not in self._events:
                return part
            return self._tallies.setdefault((part, window), Variable(part.axes, part.name))

        return self._rewriters.setdefault(window, rewriter(tallied))(node)

    def arguments(self, observation: Observation) -> list[Node]:
        return [self.within(observation.window, node) for node in observation.arguments]

    def of(self, events: Variable | None) -> list[Variable]:
        """The tallies that each of these events adds to."""
        return [tally for (counted, _), tally in self._tallies.items() if counted is events]

    def in_window(self, window: Hashable) -> list[Variable]:
        return [tally for (_, own), tally in self._tallies.items() if own == window]
