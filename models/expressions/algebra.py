"""Building graph nodes. Whatever can be worked out before a run is worked out here."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np

from epiarena.models.errors import InputError
from epiarena.models.expressions.graph import (
    Across,
    Axes,
    Axis,
    Clock,
    Known,
    Links,
    Node,
    Operation,
    Pick,
    SparseProduct,
    Sum,
    aligned,
    joined,
    shape_of,
    without,
)
from epiarena.models.expressions.operations import COMPARISONS, OPERATORS

LARGEST_DENSE_MATRIX = 1000


def constant(values: Any, axes: Axes = ()) -> Known:
    return Known(axes, np.broadcast_to(np.asarray(values, float), shape_of(axes))[None])


def scalar_of(node: Node) -> float | None:
    """The one number that `node` always is, if it is."""
    if isinstance(node, Known) and not node.axes and not len(node.breaks):
        return float(node.values[0])
    return None


def apply(symbol: str, *operands: Node | float) -> Node:
    """An elementwise operation, over the union of the operands' axes."""
    nodes = tuple(_dense(x) if isinstance(x, Node) else constant(x) for x in operands)
    axes = joined(*(node.axes for node in nodes))
    known = [node for node in nodes if isinstance(node, Known)]
    if len(known) == len(nodes):
        return _folded(symbol, known, axes)
    if symbol in COMPARISONS and len(known) == 1 and any(isinstance(x, Clock) for x in nodes):
        return _switch(symbol, nodes, known[0])
    if symbol == "**" and scalar_of(nodes[1]) == 2:
        return apply("*", nodes[0], nodes[0])
    return Operation(axes, symbol, operands=nodes)


def added(nodes: Iterable[Node]) -> Node:
    terms = list(nodes)
    return reduce(lambda a, b: apply("+", a, b), terms) if terms else constant(0)


def summed(node: Node, axis: Axis) -> Node:
    node = _dense(node)
    if isinstance(node, Known):
        values = node.values.sum(axis=1 + node.axes.index(axis))
        return Known(without(node.axes, axis), values, node.breaks)
    return Sum(without(node.axes, axis), axis, operands=(node,))


def picked(node: Node, axis: Axis, index: int | None) -> Node:
    if isinstance(node, Known) and index is not None:
        values = np.asarray(node.values.take(index, axis=1 + node.axes.index(axis)))
        return Known(without(node.axes, axis), values, node.breaks)
    return Pick(without(node.axes, axis), axis, index, operands=(node,))


def dense_matrix(values: Any, axis: Axis) -> Known:
    return constant(np.asarray(values).T, (axis.across, axis))


def matrix_product(matrix: Node, vector: Node, axis: Axis) -> Node:
    """Row i of the result is the sum over j of matrix[i, j] * vector[j]."""
    if axis not in vector.axes:
        vector = apply("*", vector, constant(1, (axis,)))
    if isinstance(matrix, Links):
        if not isinstance(vector, Known):
            return SparseProduct(vector.axes, axis, matrix.matrix, operands=(vector,))
        values = sparse_product(matrix.matrix, vector.values, 1 + vector.axes.index(axis))
        return Known(vector.axes, values, vector.breaks)
    axes = (axis.across, *without(vector.axes, axis))
    if isinstance(vector, Known):
        values = np.moveaxis(vector.values, 1 + vector.axes.index(axis), 1)
        across: Node = Known(axes, values, vector.breaks)
    else:
        across = Across(axes, axis, operands=(vector,))
    return summed(apply("*", matrix, across), axis.across)


def sparse_product(matrix: Any, values: Any, position: int) -> Any:
    """`matrix` applied along one axis of `values`."""
    moved = np.moveaxis(values, position, 0)
    product = matrix @ moved.reshape(len(moved), -1)
    return np.moveaxis(product.reshape(moved.shape), 0, position)


def _dense(node: Node) -> Node:
    if not isinstance(node, Links):
        return node
    if len(node.axis) > LARGEST_DENSE_MATRIX:
        raise InputError("a matrix this large must stand alone on the left of @, as in (M @ x) / N")
    return dense_matrix(node.matrix.toarray(), node.axis)


def _folded(symbol: str, operands: list[Known], axes: Axes) -> Known:
    breaks = np.unique(np.concatenate([node.breaks for node in operands]))
    times = np.concatenate([[-np.inf], breaks])
    pieces = [aligned(node.at(times), node.axes, axes, leading=1) for node in operands]
    with np.errstate(all="ignore"):
        return Known(axes, np.asarray(OPERATORS[symbol].compute(*pieces), float), breaks)


def _switch(symbol: str, operands: tuple[Node, ...], threshold: Known) -> Node:
    """A comparison of the time with known values, as the piecewise constant that it is."""
    if symbol in ("==", "!="):
        raise InputError("t equals a time for an instant only; write a range, as in 5 <= t < 6")
    breaks = np.unique(np.concatenate([threshold.breaks, threshold.values.ravel()]))
    breaks = breaks[np.isfinite(breaks)]
    edges = np.concatenate([breaks[:1] - 1, breaks, breaks[-1:] + 1])
    midpoints = edges[:-1] / 2 + edges[1:] / 2 if len(breaks) else np.zeros(1)
    time = Known((), midpoints, breaks)
    return apply(symbol, *(time if isinstance(node, Clock) else node for node in operands))
