"""Giving a syntax tree its meaning, as a graph."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from epiarena.models.calendar import Calendar
from epiarena.models.data import Strata
from epiarena.models.errors import InputError, listed, require_known, unknown
from epiarena.models.expressions.algebra import (
    apply,
    constant,
    matrix_product,
    picked,
    scalar_of,
    summed,
)
from epiarena.models.expressions.graph import TIME, Axis, Node, joined
from epiarena.models.expressions.operations import FUNCTIONS
from epiarena.models.expressions.syntax import called_name, named_arguments, parse

MOST_GRAPH_DEPTH = 220

_SYMBOLS: dict[Any, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
_BUILT_IN: dict[str, Node] = {"t": TIME, "pi": constant(math.pi), "inf": constant(math.inf)}


def axes_of(strata: Strata) -> dict[str, Axis]:
    return {name: Axis(name, tuple(strata[name]), rank) for rank, name in enumerate(strata)}


class Scope:
    """The names, strata and functions that an expression may use."""

    def __init__(
        self,
        names: Mapping[str, Node],
        axes: Mapping[str, Axis] | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        self.names = names
        self.axes = axes or {}
        self.calendar = calendar or Calendar()
        self.functions: dict[str, Callable[[ast.Call], Node]] = {
            **dict.fromkeys(FUNCTIONS, self._function),
            **{"min": self._extreme, "max": self._extreme, "sum": self._sum},
        }
        """Add to these to give a kind of model functions of its own."""

    def read(self, expression: str | float) -> Node:
        if isinstance(expression, str):
            return self.bind(parse(expression))
        return constant(expression)

    def number(self, tree: ast.expr) -> float:
        """The value of an expression that must be one fixed number."""
        value = scalar_of(self.bind(tree))
        if value is None or math.isnan(value):
            raise InputError(f"'{ast.unparse(tree)}' is not a fixed number")
        return value

    def axis(self, tree: ast.expr) -> Axis:
        name = ast.unparse(tree)
        if name not in self.axes:
            raise InputError(unknown("stratum", name, self.axes))
        return self.axes[name]

    def bind(self, tree: ast.expr) -> Node:
        return within_depth(self._bind(tree))

    def _bind(self, tree: ast.expr) -> Node:
        match tree:
            case ast.Constant(value=str() as moment):
                return constant(self.calendar.time(moment))
            case ast.Constant(value=int() | float() as value):
                return constant(float(value))
            case ast.Name(id=name):
                return self._name(name)
            case ast.Call():
                name = str(called_name(tree))
                if name not in self.functions:
                    raise InputError(unknown("function", name, self.functions))
                return self.functions[name](tree)
            case ast.Subscript(value=array, slice=ast.Constant(value=str() as labels)):
                return self._pick(array, labels)
            case ast.BinOp(left=left, op=ast.MatMult(), right=right):
                return self._product(left, right)
            case ast.BinOp(left=left, op=op, right=right):
                return apply(_SYMBOLS[type(op)], self.bind(left), self.bind(right))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return apply("==", apply("abs", self.bind(operand)), 0)
            case ast.UnaryOp(op=op, operand=operand):
                return apply("-" if isinstance(op, ast.USub) else "+", 0, self.bind(operand))
            case ast.BoolOp(op=op, values=values):
                truths = (apply("if", self.bind(value), 1, 0) for value in values)
                return _chained("min" if isinstance(op, ast.And) else "max", list(truths))
            case ast.IfExp(test=test, body=then, orelse=otherwise):
                return apply("if", self.bind(test), self.bind(then), self.bind(otherwise))
            case ast.Compare(left=left, ops=ops, comparators=rights):
                return _chained("min", list(map(self._compare, [left, *rights], ops, rights)))
        raise InputError(f"'{ast.unparse(tree)}' has no meaning here")

    def _name(self, name: str) -> Node:
        if name in self.names:
            return self.names[name]
        if name in _BUILT_IN:
            return _BUILT_IN[name]
        if name in self.axes:
            example = f"{name} == '{self.axes[name].labels[0]}'"
            raise InputError(f"'{name}' is a stratum, not a number; test it as in {example}")
        raise InputError(unknown("name", name, self.names))

    def _function(self, call: ast.Call) -> Node:
        return apply(str(called_name(call)), self.bind(named_arguments(call, ["x"])["x"]))

    def _extreme(self, call: ast.Call) -> Node:
        if len(call.args) < 2 or call.keywords:
            raise InputError(f"{called_name(call)} takes two or more unnamed values")
        return _chained(str(called_name(call)), [self.bind(value) for value in call.args])

    def _sum(self, call: ast.Call) -> Node:
        if not call.args or call.keywords:
            raise InputError("write sum(x) to add over all strata, or sum(x, age) over one")
        node = self.bind(call.args[0])
        over = [self.axis(name) for name in call.args[1:]]
        for axis in over or [axis for axis in self.axes.values() if axis in node.axes]:
            if axis not in node.axes:
                raise InputError(f"'{ast.unparse(call.args[0])}' is not split by {axis.name}")
            node = summed(node, axis)
        return node

    def _product(self, left: ast.expr, right: ast.expr) -> Node:
        matrix, vector = self.bind(left), self.bind(right)
        over = self._matrix_axes(matrix)
        if len(over) != 1 or self._matrix_axes(vector):
            raise InputError(
                f"in '{ast.unparse(left)} @ {ast.unparse(right)}', @ needs a matrix on its left "
                "and none on its right"
            )
        return matrix_product(matrix, vector, over[0])

    def _matrix_axes(self, node: Node) -> list[Axis]:
        return [axis for axis in self.axes.values() if axis.across in node.axes]

    def _pick(self, array: ast.expr, labels: str) -> Node:
        node, name = self.bind(array), ast.unparse(array)
        if not node.axes or self._matrix_axes(node):
            raise InputError(f"'{name}' takes no label: it is a matrix, or not split by strata")
        written = list(map(self._stratum_and_label, labels.split(",")))
        in_order = node.axes if len(written) == len(node.axes) else None
        for place, (stratum, label) in enumerate(written):
            axes = [axis for axis in node.axes if axis.name == stratum or not stratum]
            if in_order and not stratum:
                axes = [axis for axis in axes if axis is in_order[place]]
            holders = [axis for axis in axes if label in axis.labels]
            if not holders:
                known = [label for axis in axes for label in axis.labels]
                raise InputError(f"in {name}[{labels}]: {unknown('label', label, known)}")
            if len(holders) > 1:
                choices = listed(f"{name}[{axis.name}={label}]" for axis in holders)
                raise InputError(f"{name}[{labels}] is ambiguous; write one of {choices}")
            node = picked(node, holders[0], holders[0].labels.index(label))
        return node

    def _stratum_and_label(self, text: str) -> tuple[str, str]:
        """From `age=80+` or from a bare label, which may be `>=80`."""
        stratum, sign, label = (part.strip() for part in text.partition("="))
        if not sign or stratum not in self.axes:
            stratum, label = "", text.strip()
        return stratum, label.strip("'\"")

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Node:
        is_stratum = isinstance(left, ast.Name) and left.id in self.axes
        if is_stratum and isinstance(op, ast.Eq | ast.In | ast.NotEq | ast.NotIn):
            trees = right.elts if isinstance(right, ast.Tuple) else [right]
            labels = [
                str(x.value) if isinstance(x, ast.Constant) else ast.unparse(x) for x in trees
            ]
            member = membership(self.axis(left), labels)
            return member if isinstance(op, ast.Eq | ast.In) else apply("-", 1, member)
        if isinstance(op, ast.In | ast.NotIn):
            raise InputError("'in' tests a stratum, as in: age in ('0-19', '20-39')")
        return apply(_SYMBOLS[type(op)], self.bind(left), self.bind(right))


def within_depth(node: Node) -> Node:
    """Graphs are walked by recursion, which Python bounds."""
    if node.depth > MOST_GRAPH_DEPTH:
        raise InputError(
            f"is over {MOST_GRAPH_DEPTH} operations deep, with the definitions and interventions "
            "that it builds on"
        )
    return node


def membership(axis: Axis, labels: Sequence[str]) -> Node:
    """One at the given labels of a stratum, and zero at the rest."""
    require_known(f"{axis.name} label", labels, axis.labels)
    return constant([label in labels for label in axis.labels], joined([axis]))


def _chained(symbol: str, nodes: list[Node]) -> Node:
    """In halves, so that a long list makes a shallow graph."""
    if len(nodes) == 1:
        return nodes[0]
    half = len(nodes) // 2
    return apply(symbol, _chained(symbol, nodes[:half]), _chained(symbol, nodes[half:]))
