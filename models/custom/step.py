"""A model whose hidden process is a Python step function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.custom.base import Named, PythonModel
from epiarena.models.custom.data import Observations
from epiarena.models.data import Cell
from epiarena.models.interface import Capability, Model, Process
from epiarena.models.meter import count_simulations

Generator = np.random.Generator


class StepModel(PythonModel):
    """Your own hidden process, for particle methods and, given `measure`, for ABC.

    Every function works on all particles at once. A state is a dictionary of arrays with one
    number for each particle, and so is each fitted parameter unless all particles share it.

    - `start(parameters, particles, rng)` gives the state before the first row of `data`.
    - `step(parameters, state, row, rng)` advances it to row number `row`, counted from 0.
    - `log_density(parameters, state, observed)` scores that row. With several columns `observed`
      is an array, and the answer is a total or one array for each column.
    - `measure(parameters, state, rng)` simulates the row: an array, or one for each column.

    A row with no data is not scored. Where only some columns are missing, their scores are
    ignored; a total has to leave them out itself.
    """

    is_random = True

    def __init__(
        self,
        start: Callable[[Named, int, Generator], Mapping[str, Any]],
        step: Callable[[Named, Named, int, Generator], Mapping[str, Any]],
        log_density: Callable[[Named, Named, Any], Any],
        parameters: Mapping[str, Any],
        data: Observations,
        *,
        measure: Callable[[Named, Named, Generator], Any] | None = None,
    ) -> None:
        super().__init__(parameters, data)
        self._functions: dict[str, Any] = {
            "start": start,
            "step": step,
            "log_density": log_density,
            "measure": measure,
        }
        self.given = "step", start, step, log_density, measure, self.space, self._fixed

    @property
    def simulator(self) -> str:
        return "Python step function"

    def lacks(self, capability: Capability) -> str | None:
        if capability in (Capability.SIMULATE, Capability.ADVANCE):
            return None if self._functions["measure"] else "it was given no `measure` function"
        return None if capability is Capability.FILTER else "it is a step function"

    def process(self, complete: bool = False) -> Process:
        return self._process

    def simulate(self, theta: Floats, key: int, noise: bool = True) -> Floats:
        simulated = np.empty((len(theta), *self.data.values.shape))
        keys = np.random.default_rng(key).integers(2**63, size=len(self.data.times) + 1).tolist()
        states = self._process.start(theta, len(theta), keys.pop())
        for row, row_key in enumerate(keys):
            states, measured = self._process.measure(states, None, theta, row, row_key)
            simulated[:, row] = measured.T
        return simulated

    def with_values(self, values: Floats) -> Model:
        other = super().with_values(values)
        vars(other).pop("_process", None)
        return other

    def call(self, name: str, theta: Floats, *arguments: Any) -> Any:
        """The answer of one of the user's functions."""
        if self._functions[name] is None:
            raise self.refusal(Capability.SIMULATE)
        try:
            return self._functions[name](
                self.named(theta[0] if len(theta) == 1 else theta), *arguments
            )
        except Exception as error:
            self.fail(f"{name} raised {error!r}", theta, error)

    @cached_property
    def _process(self) -> Process:
        return _StepProcess(self)


class _StepProcess(Process):
    def __init__(self, model: StepModel) -> None:
        self._model = model
        self.data = model.data
        # Only a call can tell what the state's variables are called.
        theta = model.space.median()
        state = model.call("start", theta, 2, np.random.default_rng(0))
        if not (isinstance(state, Mapping) and state):
            model.fail("start must return a dictionary of arrays", theta)
        self._names = tuple(state)
        self._integer = [np.asarray(value).dtype.kind in "iu" for value in state.values()]
        self.variables = tuple(Cell(str(name)) for name in state)

    def start(self, theta: Floats, particles: int, key: int) -> Floats:
        count_simulations(particles)
        state = self._model.call("start", theta, particles, np.random.default_rng(key))
        return self._packed(state, particles, "start", theta)

    def weigh(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        states, state = self._advance(states, parents, theta, row, np.random.default_rng(key))
        observed = self.data.values[row]
        present = ~np.isnan(observed)
        scores = np.zeros((len(observed), states.shape[1]))
        if present.any():
            argument = observed.copy() if len(observed) > 1 else observed.item()
            value = self._model.call("log_density", theta, state, argument)
            shapes = [scores.shape[1:], scores.shape]
            given = self._model.as_numbers(value, shapes, "log_density", theta)
            if given.ndim == 1:
                scores[present.argmax()] = given
            else:
                scores[present] = given[present]
            self._refuse(~(scores < np.inf), scores, states, f"log_density in row {row}", theta)
        return states, scores

    def measure(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        rng = np.random.default_rng(key)
        states, state = self._advance(states, parents, theta, row, rng)
        shape = (len(self.data.columns), states.shape[1])
        shapes = [shape[1:], shape] if shape[0] == 1 else [shape]
        value = self._model.call("measure", theta, state, rng)
        measured = self._model.as_numbers(value, shapes, "measure", theta).reshape(shape)
        faults = ~np.isfinite(measured) & ~np.isnan(self.data.values[row, :, None])
        self._refuse(faults, measured, states, f"measure in row {row}", theta)
        return states, measured

    def read(self, states: Floats) -> Floats:
        return states

    def _advance(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, rng: Generator
    ) -> tuple[Floats, Named]:
        chosen = states if parents is None else states[:, parents]
        state = self._model.call("step", theta, self._unpacked(chosen), row, rng)
        states = self._packed(state, chosen.shape[1], f"step to row {row}", theta)
        return states, self._unpacked(states)

    def _packed(self, state: Any, particles: int, source: str, theta: Floats) -> Floats:
        if not isinstance(state, Mapping) or set(state) != set(self._names):
            self._model.fail(f"{source} must return a dictionary of {list(self._names)}", theta)
        states = np.empty((len(self._names), particles))
        for index, name in enumerate(self._names):
            shapes = [(particles,), ()]
            states[index] = self._model.as_numbers(state[name], shapes, f"{source}: {name}", theta)
        self._refuse(np.isnan(states), states, states, source, theta)
        return states

    def _unpacked(self, states: Floats) -> Named:
        """Copies. What began as integers stays so while it is whole: NumPy's samplers insist."""
        return {
            name: row.astype(int) if integer and (np.rint(row) == row).all() else row.copy()
            for name, integer, row in zip(self._names, self._integer, states, strict=True)
        }

    def _refuse(
        self, faults: Any, values: Floats, states: Floats, source: str, theta: Floats
    ) -> None:
        if faults.any():
            index, particle = np.argwhere(faults)[0]
            pairs = zip(self._names, states[:, particle], strict=True)
            state = ", ".join(f"{name} = {value:.8g}" for name, value in pairs)
            cause = f"{source} returned {values[index, particle]}, with state {state}"
            self._model.fail(cause, theta[particle if len(theta) > 1 else 0])
