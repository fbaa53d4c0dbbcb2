"""A model that is a Python log-likelihood."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.custom.base import Named, PythonModel
from epiarena.models.custom.data import Observations
from epiarena.models.custom.sharing import SharedFunction
from epiarena.models.errors import UnsuitableError
from epiarena.models.interface import Capability, Model

LogLikelihood = Callable[[Named, Any, np.random.Generator], Any]


class LikelihoodModel(PythonModel):
    """Your own log-likelihood, for emcee and the chimeric methods.

    `log_likelihood(parameters, data, rng)` gets a dictionary of numbers, `data` as you gave it
    and a NumPy generator, and returns one total. With `stratum`, such as "region", each column
    of `data` is a subpopulation: the function returns one score for each, and a parameter split
    `by` that stratum comes as an array in the same order. With `batch`, fitted parameters and
    scores have one more axis, first, which runs over many points.
    """

    is_random = False

    def __init__(
        self,
        log_likelihood: LogLikelihood,
        parameters: Mapping[str, Any],
        data: Observations,
        *,
        stratum: str | None = None,
        batch: bool = False,
    ) -> None:
        super().__init__(parameters, data, stratum)
        self._log_likelihood = SharedFunction(_WithData(log_likelihood, data))
        self._stratum = stratum
        self._batch = batch
        fixed = self._fixed | {
            name: node.fixed[node.columns < 0]
            for name, (node, _) in self._fitted.items()
            if (node.columns < 0).any()
        }
        self.given = "likelihood", log_likelihood, self.space, fixed, stratum, batch

    @property
    def simulator(self) -> str:
        return "Python likelihood"

    def lacks(self, capability: Capability) -> str | None:
        offered = capability in (Capability.SCORE, Capability.ODE)
        return None if offered else "it is a likelihood and nothing more"

    def deterministic(self) -> Model:
        return self

    def with_values(self, values: Floats) -> Model:
        raise UnsuitableError("a likelihood's data are its function's own, and cannot be replaced")

    def score(self, theta: Floats, key: int) -> Floats:
        """A total is booked to the first column."""
        scores = np.zeros((len(theta), len(self.data.columns)))
        if len(theta):
            given = self._call_for_each(
                self._log_likelihood, theta, key, self._batch, self._checked
            )
            scores[:, : given.shape[1]] = given
        return scores

    def _checked(self, value: Any, theta: Floats) -> Floats:
        shape = (*theta.shape[:-1], *([len(self.data.columns)] if self._stratum else []))
        points = np.atleast_2d(theta)
        scores = self.as_numbers(value, [shape], "the log-likelihood", theta)
        scores = scores.reshape(len(points), -1)
        if not (scores < np.inf).all():
            run, column = np.argwhere(~(scores < np.inf))[0]
            part = f" of {self.data.columns[column].label(self._stratum)}" if self._stratum else ""
            self.fail(f"the log-likelihood{part} is {scores[run, column]}", points[run])
        return scores


@dataclass(frozen=True)
class _WithData:
    log_likelihood: LogLikelihood
    data: Any

    def __call__(self, parameters: Named, rng: np.random.Generator) -> Any:
        return self.log_likelihood(parameters, self.data, rng)
