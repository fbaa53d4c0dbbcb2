"""Evaluating a graph with NumPy, for work that is not in an inner loop."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.expressions import graph
from epiarena.models.expressions.algebra import sparse_product
from epiarena.models.expressions.graph import Axes, Node, aligned, shape_of
from epiarena.models.expressions.operations import OPERATORS


class Evaluator:
    """Values have a node's axes and then one for the particles, of length one if all agree.

    `theta` is (particles or 1, parameters), and `time` one number or one for each particle.
    `given` holds the variables and draws, and may stand in for any other node.
    """

    def __init__(
        self, theta: Floats, time: float | Floats, given: Mapping[Node, Floats] | None = None
    ) -> None:
        self._theta = theta
        self._time = np.atleast_1d(time)
        self._values = dict(given or {})

    def __call__(self, node: Node) -> Floats:
        if node not in self._values:
            with np.errstate(all="ignore"):
                self._values[node] = np.asarray(self._compute(node), float)
        return self._values[node]

    def over(self, node: Node, axes: Axes, particles: int) -> Floats:
        """The values repeated to fill `axes`, as (cells, particles)."""
        values = aligned(self(node), node.axes, axes)
        return np.broadcast_to(values, (*shape_of(axes), particles)).reshape(-1, particles)

    def _compute(self, node: Node) -> Floats:
        match node:
            case graph.Known():
                return np.moveaxis(node.at(self._time if len(node.breaks) else [0]), 0, -1)
            case graph.Fitted(columns=columns, fixed=fixed):
                return np.where(columns[..., None] < 0, fixed[..., None], self._theta.T[columns])
            case graph.Clock(name="time"):
                return self._time
            case graph.Operation(symbol=symbol, operands=operands):
                values = (aligned(self(x), x.axes, node.axes) for x in operands)
                return np.asarray(OPERATORS[symbol].compute(*values))
            case graph.Sum(axis=axis, operands=(x,)):
                return np.asarray(self(x).sum(axis=x.axes.index(axis)))
            case graph.Pick(axis=axis, index=int() as index, operands=(x,)):
                return np.asarray(self(x).take(index, axis=x.axes.index(axis)))
            case graph.Across(axis=axis, operands=(x,)):
                return np.moveaxis(self(x), x.axes.index(axis), 0)
            case graph.SparseProduct(axis=axis, matrix=matrix, operands=(x,)):
                return np.asarray(sparse_product(matrix, self(x), x.axes.index(axis)))
        raise KeyError(f"no value was given for {node}")


def known_cells(node: Node, axes: Axes) -> Floats:
    """The value in each cell of `axes` if it is known and never changes, or else NaN."""
    if isinstance(node, graph.Known) and not len(node.breaks):
        return Evaluator(np.empty((1, 0)), 0).over(node, axes, 1)[:, 0]
    return np.full(graph.size_of(axes), np.nan)
