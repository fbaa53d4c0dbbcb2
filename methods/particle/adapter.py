"""Our models in the terms of the `particles` package (Chopin and Papaspiliopoulos 2020).

The package is optional and slow to load, so this file is imported on demand.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from threading import RLock
from typing import Any, ClassVar, Self

import numpy as np
import particles
from particles import distributions, state_space_models

from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import InputError, ModelError
from epiarena.models.interface import Capability, Model, Process
from epiarena.models.space import Space

_global_generator = RLock()


def adapted(model: Model) -> type[StateSpaceModel]:
    """`model` as a `particles.state_space_models.StateSpaceModel` class.

    Independent parts follow one another in time, so that each is resampled apart from the others.
    """
    if model.lacks(Capability.FILTER):
        raise model.refusal(Capability.FILTER)
    parts = model.process().parts()
    data = _Rows(row for part in parts for row in part.data.values)
    return type("Adapted", (StateSpaceModel,), {"model": model, "parts": parts, "data": data})


class StateSpaceModel(state_space_models.StateSpaceModel):  # type: ignore[misc]
    """Our processes advance and weigh in one call, so a state's last column is its log weight."""

    model: ClassVar[Model]
    parts: ClassVar[Sequence[Process]]
    data: ClassVar[Sequence[Floats]]

    def __init__(self, **values: float) -> None:
        self.theta = self.point(values)[None]

    def point(self, values: dict[str, float]) -> Floats:
        return self.model.space.point(values)

    def PX0(self) -> _Transition:
        return _Transition(self, 0, None)

    def PX(self, t: int, xp: Floats) -> _Transition:
        return _Transition(self, t, xp)

    def PY(self, t: int, xp: Floats | None, x: Floats) -> _Observation:
        return _Observation(self.data[t], x)

    def simulate(self, T: int) -> tuple[list[Floats], list[Floats]]:
        """The states and simulated observations of the first `T` times."""
        hidden: list[Floats] = []
        observed = []
        for t in range(T):
            process, row, states = self.before(t, hidden[-1] if t else None, 1)
            states, measured = process.measure(states, None, self.theta, row, _key())
            hidden.append(np.append(states, np.nan)[None])
            observed.append(measured[:, 0])
        return hidden, observed

    def before(self, t: int, xp: Floats | None, size: int) -> tuple[Process, int, Floats]:
        """The part and data row that time `t` stands for, and the states that lead to it."""
        part, row = divmod(t, len(self.model.data.times))
        process = self.parts[part]
        if xp is None or row == 0:
            return process, row, process.start(self.theta, size, _key())
        return process, row, np.ascontiguousarray(xp[:, :-1].T)


@dataclass
class _Transition(distributions.ProbDist):  # type: ignore[misc]
    ssm: StateSpaceModel
    t: int
    xp: Floats | None

    def rvs(self, size: int = 1) -> Floats:
        process, row, states = self.ssm.before(self.t, self.xp, size)
        states, log_densities = process.weigh(states, None, self.ssm.theta, row, _key())
        log_weights = log_densities.sum(axis=0)
        if not log_weights.max() < np.inf:
            point = self.ssm.model.space.describe(self.ssm.theta[0])
            when = process.data.calendar.label(process.data.times[row])
            raise ModelError(f"a log density is NaN or infinite at time {when}, with {point}")
        return np.concatenate([states, log_weights[None]]).T


@dataclass
class _Observation(distributions.ProbDist):  # type: ignore[misc]
    expected: Floats
    x: Floats

    def logpdf(self, y: Floats) -> Floats:
        if y is not self.expected and not np.array_equal(np.ravel(y), self.expected, True):
            raise InputError("an adapted model scores only its own data: pass its `data`")
        return self.x[:, -1].copy()


class _Rows(tuple[Floats, ...]):
    def __deepcopy__(self, memo: Any) -> Self:
        """SMC² copies whole filters, thousands of times."""
        return self


def on_the_free_scale(model: Model) -> type[StateSpaceModel]:
    """As `adapted`, but taking the parameters as `FreePrior` draws them."""

    def point(self: StateSpaceModel, values: dict[str, float]) -> Floats:
        return model.space.from_free(np.array([values[name] for name in model.space.names]))

    return type("Free", (adapted(model),), {"point": point})


class FreePrior:
    """The prior on the free scale, over the structured arrays that `particles` samples."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.dtype = [(name, float) for name in space.names]

    def rvs(self, size: int = 1) -> Any:
        rng = np.random.default_rng(_key())
        free = self._space.to_free(self._space.sample(rng, size))
        if self._space.discrete.any():
            # On the free scale an integer's mass is spread over all that rounds to it.
            free[:, self._space.discrete] = rng.logistic(size=(size, self._space.discrete.sum()))
        return self.structured(free)

    def logpdf(self, theta: Any) -> Floats:
        return self._space.free_log_prior(self.plain(theta))

    def structured(self, free: Floats) -> Any:
        return np.array(free, order="C").view(self.dtype).reshape(-1)

    def plain(self, theta: Any) -> Floats:
        return np.ascontiguousarray(theta).view(float).reshape(len(theta), -1)


class CollapsingFilter(particles.SMC):  # type: ignore[misc]
    """Their filter, but with a likelihood of zero and not NaN once every weight is zero."""

    logLt: float

    def __next__(self) -> None:
        if self.logLt == -np.inf and not self.fk.done(self):
            self.t += 1
            return
        with np.errstate(invalid="ignore"):
            super().__next__()
        if np.isnan(self.logLt):
            self.logLt = self.loglt = -np.inf


@contextmanager
def seeded(stream: Stream) -> Iterator[None]:
    """Lend NumPy's global generator, which `particles` draws from, to one task at a time."""
    with _global_generator:
        found = np.random.get_state(legacy=False)  # noqa: NPY002
        np.random.seed(divmod(stream.seed, 2**32))  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(found)  # noqa: NPY002


def _key() -> int:
    return int(np.random.random_sample() * 2**53)  # noqa: NPY002
