"""What the models made of Python functions share: named parameters and checked calls."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Moment
from epiarena.models.custom.data import Observations, as_data
from epiarena.models.custom.sharing import SharedFunction
from epiarena.models.custom.worker import Call
from epiarena.models.errors import InputError, ModelError, require_known
from epiarena.models.expressions.graph import Fitted
from epiarena.models.expressions.scope import axes_of
from epiarena.models.interface import Model, Paths
from epiarena.models.meter import count_simulations
from epiarena.models.parameters import read_parameters
from epiarena.models.threads import in_threads

Named = dict[str, Any]

ROWS_IN_A_BATCH = 1000
MOST_PIECES = 8


class PythonModel(Model):
    """A model whose functions take the parameters as a dictionary, fixed ones included."""

    def __init__(
        self, parameters: Mapping[str, Any], data: Observations, stratum: str | None = None
    ) -> None:
        self.data = as_data(data, stratum)
        labels = tuple(str(cell.label(stratum or "")) for cell in self.data.columns)
        strata = {stratum: labels} if stratum else {}
        read = read_parameters(parameters, strata, self.data.calendar)
        self.space = read.space
        # `range` and NumPy's samplers refuse 763.0 where they take 763.
        self._fixed = {
            name: parameters[name] if type(parameters[name]) is int else value
            for name, value in read.fixed.items()
        }
        self._fitted = {
            name: (node, int if self._is_whole(node) else float)
            for name, node in read.nodes(axes_of(strata)).items()
            if isinstance(node, Fitted)
        }

    def _is_whole(self, node: Fitted) -> bool:
        discrete = self.space.discrete[node.columns]
        return bool(np.where(node.columns < 0, node.fixed % 1 == 0, discrete).all())

    def named(self, theta: Floats) -> Named:
        """One point as numbers, or several as arrays whose first axis runs over the points."""
        named = dict(self._fixed)
        for name, (node, kind) in self._fitted.items():
            value = theta[..., node.columns]
            if node.axes:
                value = np.where(node.columns < 0, node.fixed, value)
            value = value.astype(kind)
            named[name] = value.item() if value.ndim == 0 else value
        return named

    def paths(
        self,
        theta: Floats,
        key: int,
        variables: Sequence[str] | None = None,
        until: Moment | None = None,
    ) -> Paths:
        columns, times = self.data.columns, self.data.times
        known = [cell.variable for cell in columns]
        require_known("variable", variables or (), known)
        end = times[-1] if until is None else self.data.calendar.reading_time(until)
        if end > times[-1]:
            raise InputError("a model made of Python functions cannot run beyond its data")
        wanted = [i for i, name in enumerate(known) if variables is None or name in variables]
        values = self.simulate(theta, key)[:, times <= end][:, :, wanted]
        return Paths(times[times <= end], tuple(columns[i] for i in wanted), values)

    def _call_for_each(
        self,
        function: SharedFunction,
        theta: Floats,
        key: int,
        batch: bool,
        check: Callable[[Any, Floats], Floats],
    ) -> Floats:
        """Call with each point or batch of points, and join what `check` makes of the answers."""
        count_simulations(len(theta))
        firsts = range(0, len(theta), ROWS_IN_A_BATCH if batch else 1)

        def points(first: int) -> Floats:
            return theta[first : first + ROWS_IN_A_BATCH] if batch else theta[first]

        def call(piece: range) -> list[Floats]:
            calls = [Call(self.named(points(first)), (key, first)) for first in piece]
            values, error, _ = function.answer(calls)
            checked = [check(v, points(first)) for v, first in zip(values, piece, strict=False)]
            if error:
                self.fail(
                    f"the model's function raised {error!r}", points(piece[len(values)]), error
                )
            return checked

        size = max(1, -(-len(firsts) // MOST_PIECES))
        pieces = [firsts[start : start + size] for start in range(0, len(firsts), size)]
        return np.concatenate([part for parts in in_threads(call, pieces) for part in parts])

    def as_numbers(
        self, value: Any, shapes: Sequence[tuple[int, ...]], source: str, theta: Floats
    ) -> Floats:
        """What a function returned, if it is numbers in one of the `shapes`."""
        try:
            numbers = np.asarray(value, float)
        except (TypeError, ValueError) as error:
            self.fail(f"{source} returned {value!r:.60}, which is not numbers", theta, error)
        if value is None or numbers.shape not in shapes:
            given = "None" if value is None else f"shape {numbers.shape}"
            self.fail(f"{source} returned {given} where shape {shapes[0]} is needed", theta)
        return numbers

    def fail(self, cause: str, theta: Floats, error: BaseException | None = None) -> NoReturn:
        points = np.atleast_2d(theta)
        at = "at" if len(points) == 1 else f"for a batch of {len(points)}, the first of them"
        raise ModelError(f"{cause}, {at} {self.space.describe(points[0])}") from error
