"""What each name in a compartment model means, once definitions and interventions are applied."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from epiarena.models.calendar import Calendar
from epiarena.models.compartments.sections import InterventionSection, ModelSection
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.expressions.algebra import apply, constant, scalar_of
from epiarena.models.expressions.distributions import argument_trees
from epiarena.models.expressions.graph import TIME, Axes, Axis, Draw, Multinomial, Node, joined
from epiarena.models.expressions.scope import Scope, membership, within_depth
from epiarena.models.expressions.syntax import called_name, named_arguments, parse, require_name
from epiarena.models.kernels.families import FAMILIES
from epiarena.models.reading.dates import is_date


class Namespace:
    """Binds expressions. A draw is independent in each cell of whatever is being defined."""

    def __init__(self, model: ModelSection, axes: Mapping[str, Axis], calendar: Calendar) -> None:
        self._model = model
        self._names: dict[str, Node] = {}
        self._kinds = dict.fromkeys(axes, "a stratum") | {"t": "the time"}
        self._cells: Axes = ()
        self._scope = Scope(self._names, axes, calendar)
        self._scope.functions |= dict.fromkeys(FAMILIES, self._draw)
        self._scope.functions["multinomial"] = self._multinomial

    def __getitem__(self, name: str) -> Node:
        return self._names[name]

    def reserve(self, name: str, kind: str) -> None:
        require_name(name)
        if name in self._kinds:
            raise InputError(f"'{name}' is already {self._kinds[name]}")
        self._kinds[name] = kind

    def add(self, name: str, node: Node, kind: str) -> None:
        self.reserve(name, kind)
        self._names[name] = node

    def resolve(self) -> None:
        """Bind the definitions and apply the interventions, each after all that it uses."""
        model = self._model
        for name in model.define:
            with located("define", name):
                self.reserve(name, "a definition")
        inputs = [n for n, kind in self._kinds.items() if kind in ("a parameter", "a table")]
        uses: dict[str, set[str]] = {name: set() for name in [*inputs, *model.define]}
        for name, text in model.define.items():
            with located("define", name):
                uses[name].update(_names_in(text))
        changeable = [*uses, *model.transitions, *model.outcomes]
        for name, change in model.interventions.items():
            with located("interventions", name):
                if change.changes not in changeable:
                    raise InputError(unknown("name", change.changes, changeable), ["changes"])
                times = filter(None, (change.from_, change.until, change.through))
                texts = (change.effect[1], *(text for text in times if not _is_date(text)))
                uses.get(change.changes, set()).update(*map(_names_in, texts))
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as cycle:
            loop = cycle.args[1][::-1]
            raise InputError(f"{' uses '.join(loop)}, in a circle", ["define", loop[0]]) from None
        # Until its turn comes, a definition is there only to be suggested for a misspelling.
        self._names |= dict.fromkeys(model.define, constant(0))
        for name in (name for name in order if name in uses):
            if name in model.define:
                with located("define", name):
                    self._names[name] = self._scope.read(model.define[name])
            self._names[name] = self.intervened(name, self._names[name])

    def read(self, text: str, cells: Axes = ()) -> Node:
        return self.bind(parse(text), cells)

    def bind(self, tree: ast.expr, cells: Axes = ()) -> Node:
        """A value by strata, which a matrix is not."""
        self._cells = cells
        node = self._scope.bind(tree)
        self._cells = ()
        if any(axis.name not in self._scope.axes for axis in node.axes):
            raise InputError(f"'{ast.unparse(tree)}' is a matrix; apply it to something with @")
        return node

    def arguments(self, call: ast.expr, cells: Axes) -> tuple[Node, ...]:
        """A distribution's arguments, in its family's order."""
        return tuple(self.bind(tree, cells) for tree in argument_trees(call))

    def intervened(self, name: str, node: Node) -> Node:
        for title, change in self._model.interventions.items():
            if change.changes == name:
                with located("interventions", title):
                    node = within_depth(self._changed(node, change))
        return node

    def _changed(self, node: Node, change: InterventionSection) -> Node:
        how, text = change.effect
        with located(how):
            amount = self._scope.read(text)
        active = self._active(change)
        if how == "set":
            return apply("if", active, amount, node)
        if how == "add":
            return apply("+", node, apply("if", active, amount, 0))
        factor = amount if how == "multiply" else apply("-", 1, amount)
        return apply("*", node, apply("if", active, factor, 1))

    def _active(self, change: InterventionSection) -> Node:
        with located("from"):
            begins = self._time(change.from_ or "-inf")
        with located("through" if change.through else "until"):
            last = self._time(change.through or change.until or "inf")
            ends = apply("+", last, change.through is not None)
            if scalar_of(apply("<", ends, begins)):
                raise InputError("is before 'from'")
        active = apply("min", apply(">=", TIME, begins), apply("<", TIME, ends))
        for stratum, labels in change.where.items():
            with located("where", stratum):
                if stratum not in self._scope.axes:
                    raise InputError(unknown("stratum", stratum, self._scope.axes))
                active = apply("min", active, membership(self._scope.axes[stratum], labels))
        return active

    def _time(self, text: str) -> Node:
        return constant(self._scope.calendar.time(text)) if _is_date(text) else self.read(text)

    def _draw(self, call: ast.Call) -> Node:
        cells = self._cells
        operands = self.arguments(call, cells)
        self._cells = cells
        axes = joined(cells, *(operand.axes for operand in operands))
        return Draw(axes, str(called_name(call)), ast.unparse(call), operands=operands)

    def _multinomial(self, call: ast.Call) -> Node:
        given = named_arguments(call, ["n", "weights", "stratum"])
        axis, cells = self._scope.axis(given["stratum"]), self._cells
        count = self.bind(given["n"], tuple(other for other in cells if other is not axis))
        weights = apply("*", self.bind(given["weights"], cells), constant(1, (axis,)))
        self._cells = cells
        if axis in count.axes:
            raise InputError(
                f"multinomial shares n out over {axis.name}, so n cannot be split by it"
            )
        axes = joined(cells, count.axes, weights.axes)
        return Multinomial(axes, "multinomial", ast.unparse(call), axis, operands=(count, weights))


def _is_date(text: str) -> bool:
    """An intervention's time may be any spelling of a date, and 3/16/20 is then no division."""
    return is_date(text) and " - " not in text and " / " not in text


def _names_in(text: str) -> Iterator[str]:
    nodes = list(ast.walk(parse(text)))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    return (node.id for node in nodes if isinstance(node, ast.Name) and node not in called)
