"""Expressions with a value for each node or edge, in each status of its ends."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.errors import InputError
from epiarena.models.expressions.algebra import constant
from epiarena.models.expressions.evaluating import Evaluator
from epiarena.models.expressions.graph import Axes, Axis, Fitted, Known, Node
from epiarena.models.expressions.scope import Scope
from epiarena.models.expressions.syntax import called_name
from epiarena.models.network.topology import Level, Topology
from epiarena.models.parameters import Parameters

STATUS = Axis("status", ("neither", "first", "second", "both"), 1)
_INFECTED = {"source": [0, 1, 0, 1], "target": [0, 0, 1, 1], "node": [0, 1, 0, 1]}


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    level: Level
    axes: Axes
    node: Node
    ends: frozenset[str]
    """The ends whose being infected it depends on."""

    def values(self, theta: Floats) -> Floats:
        """(nodes or edges, statuses, rows of `theta`); the last has length one if all agree."""
        found = Evaluator(theta, 0.0)(self.node)
        shape = [len(axis) if axis in self.node.axes else 1 for axis in self.axes]
        full = np.empty((*map(len, self.axes), found.shape[-1]))
        full[...] = found.reshape(*shape, -1)
        return full


class Vocabulary:
    """The names that a network's expressions may use."""

    def __init__(self, topology: Topology, parameters: Parameters, calendar: Calendar) -> None:
        self.topology, self.calendar = topology, calendar
        self.axes = {
            level.name: Axis(level.name, tuple(map(str, range(len(level.labels)))), 0)
            for level in (topology.nodes, topology.edges)
        }
        self.parameters = parameters.nodes(self.axes)
        for name in self.parameters:
            for level, found in topology.attributes.items():
                if name in found.names:
                    cause = f"is also a column of the table of {level}s; rename one of them"
                    raise InputError(cause, ["parameters", name])

    def level_of(self, tree: ast.expr) -> Level:
        """Nodes if the expression speaks of `node` or of something that nodes have."""
        called = {id(part.func) for part in ast.walk(tree) if isinstance(part, ast.Call)}
        words = {x.id for x in ast.walk(tree) if isinstance(x, ast.Name) and id(x) not in called}
        if words & {"source", "target"}:
            return self.topology.edges
        about_nodes = words & {"node", "infected", *self.names_of("node")}
        return self.topology.nodes if about_nodes else self.topology.edges

    def names_of(self, level: str) -> list[str]:
        """The attributes and parameters that differ from one node or edge to the next."""
        found = self.topology.attributes.get(level)
        split = [name for name, node in self.parameters.items() if self.axes[level] in node.axes]
        return [*(found.names if found else ()), *split]

    def value_of(self, name: str, level: str) -> Node:
        if name in self.parameters:
            return self.parameters[name]
        return constant(self.topology.attributes[level].numbers(name), (self.axes[level],))

    def read(self, tree: ast.expr, level: Level) -> Formula:
        names = _Names(self, level)
        scope = Scope(names, calendar=self.calendar)
        del scope.functions["sum"]
        for name in ("infected", *self.names_of("node")):
            scope.functions.setdefault(name, partial(names.at_end, name))
        for part in ast.walk(tree):
            if isinstance(part, ast.Name) and part.id == "t" and "t" not in names:
                raise InputError("on a network, nothing may depend on the time t")
        node, axes = scope.bind(tree), (self.axes[level.name], STATUS)
        return Formula(ast.unparse(tree), level, axes, node, frozenset(names.ends))


class _Names(Mapping[str, Node]):
    """A column is read as numbers only if it is used, since others may hold anything."""

    def __init__(self, vocabulary: Vocabulary, level: Level) -> None:
        self._vocabulary, self._level = vocabulary, level
        self._of_nodes = ["infected", *vocabulary.names_of("node")]
        self._own = [
            *vocabulary.names_of(level.name),
            *(name for name, node in vocabulary.parameters.items() if not node.axes),
        ]
        self.ends: set[str] = set()

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._own, *self._of_nodes]))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __getitem__(self, name: str) -> Node:
        if name in self._own:
            return self._vocabulary.value_of(name, self._level.name)
        if name not in self._of_nodes:
            raise KeyError(name)
        if "node" not in self._level.ends:
            raise InputError(f"{name} belongs to a node; write {name}(source) or {name}(target)")
        return self._infected("node")

    def at_end(self, name: str, call: ast.Call) -> Node:
        end = ast.unparse(call.args[0]) if len(call.args) == 1 and not call.keywords else ""
        if end not in self._level.ends:
            choices = " or ".join(f"{called_name(call)}({end})" for end in self._level.ends)
            raise InputError(f"cannot read '{ast.unparse(call)}'; here, write {choices}")
        if name == "infected":
            return self._infected(end)
        node, picks = self._vocabulary.value_of(name, "node"), self._level.ends[end]
        axes = (self._vocabulary.axes[self._level.name],)
        if isinstance(node, Fitted):
            return Fitted(axes, node.columns[picks], node.fixed[picks])
        assert isinstance(node, Known)
        return constant(node.values[0, picks], axes)

    def _infected(self, end: str) -> Node:
        self.ends.add(end)
        return constant(_INFECTED[end], (STATUS,))
