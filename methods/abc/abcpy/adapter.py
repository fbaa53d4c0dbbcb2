"""Our models, distances and workers in ABCpy's terms. Importing this module imports ABCpy.

ABCpy sees independent standard normals, which the priors' quantile functions turn into parameters.
That serves every prior, integers included, and leaves no bounds: at a bound ABCpy redraws from the
same parent without correcting its weights.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextvars import ContextVar
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from epiarena.methods.abc.abcpy.importing import import_abcpy
from epiarena.methods.abc.distances.judge import Judge
from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.particles import Particles, joined
from epiarena.methods.abc.schedule import too_few_accepted
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

abcpy = import_abcpy()
Node: Any = abcpy.probabilisticmodels.ProbabilisticModel
Continuous: Any = abcpy.probabilisticmodels.Continuous
BackendDummy: Any = abcpy.backends.BackendDummy

ANY_DISTANCE = float(np.finfo(float).max)
OBSERVATIONS = [[np.zeros(1)]]
SIMULATIONS_IN_A_TASK = 1000
KERNELS_IN_A_TASK = 2000
"""Each weight evaluates one kernel for every particle."""


class Stop(Exception):
    """Ends one of ABCpy's loops, which have no limits of their own. Its text is the reason."""


@dataclass
class _Bench:
    """Where one task's simulations run."""

    model: Model
    judge: Judge
    rng: np.random.Generator
    left: int
    latest: Particles | None = None

    def distance(self, normals: Floats) -> float:
        if not self.left:
            raise Stop
        self.left -= 1
        theta = self.model.space.quantile(np.clip(ndtr(normals[None]), 1e-16, 1 - 1e-16))
        self.latest = self.judge.passing(self.model, theta, math.inf, self.rng)[1]
        return float(self.latest.distances.min(initial=math.inf))


_bench: ContextVar[_Bench] = ContextVar("bench")


class _Vector(Node, Continuous):  # type: ignore[misc]
    def __init__(self, inputs: list[Any], size: int) -> None:
        self._size = size
        connector = abcpy.probabilisticmodels.InputConnector.from_list(inputs)
        super().__init__(connector, type(self).__name__)

    def _check_input(self, _: Any) -> bool:
        return True

    def _check_output(self, _: Any) -> bool:
        return True

    def get_output_dimension(self) -> int:
        return self._size


class _Normals(_Vector):
    def forward_simulate(self, _: Any, count: int, rng: Any) -> list[Floats]:
        return list(rng.standard_normal((count, self._size)))

    def pdf(self, _: Any, normals: Floats) -> float:
        """Scaled to be near 1 for a typical point, and never 0, which ABCpy redraws for ever."""
        density = math.exp(max((self._size - np.sum(np.square(normals))) / 2, -700))
        # Unless this is set, ABCpy multiplies the density in again for each parameter.
        self.calculated_pdf = density
        return density


class _Simulator(_Vector):
    """Its data set is one number: our distance."""

    def forward_simulate(self, normals: Any, count: int, rng: Any) -> list[Floats]:
        return [np.array([_bench.get().distance(np.array(normals, float))])]

    def pdf(self, _: Any, data: Floats) -> float:
        raise NotImplementedError("ABC has no likelihood")


class _Identity:
    def distance(self, _: Any, simulated: list[Floats]) -> float:
        return float(simulated[0][0])

    def dist_max(self) -> float:
        return math.inf


class Backend(BackendDummy):  # type: ignore[misc]
    """Runs ABCpy's work as our tasks, within the budget, and keeps what it finds.

    `before` hears the tolerance as each population is begun, and `after` its weights at the end.
    """

    def __init__(
        self,
        fit: Fit,
        before: Callable[[float], None] = lambda _: None,
        after: Callable[[Floats], None] = lambda _: None,
        min_acceptance: float = 0,
    ) -> None:
        self._fit, self._before, self._after = fit, before, after
        self._min_acceptance, self._simulated = min_acceptance, 0
        self.found: list[Particles] = []
        self.tried = 0

    def sampler(self, name: str) -> Any:
        simulator = _Simulator([_Normals([0], len(self._fit.model.space))], 1)
        seed = self._fit.stream().seed % 2**32
        return getattr(abcpy.inferences, name)([simulator], [_Identity()], self, seed=seed)

    def map(self, function: Any, items: Any) -> Any:
        if function.__name__ == "_calculate_weight":
            return self.parallelize(self._weights(function, self.collect(items)))
        return self.parallelize(self._draws(function, len(self.collect(items))))

    def _draws(self, function: Any, count: int) -> list[tuple[Any, float, int]]:
        """One task at a time: ABCpy's own code holds the interpreter, so threads gain nothing."""
        fit, tolerance = self._fit, function.__self__.epsilon
        self._before(tolerance)
        draws: list[tuple[Any, float, int]] = []
        while len(draws) < count:
            if too_few_accepted(len(draws), self.tried, self._min_acceptance / 2):
                raise Stop("min_acceptance")
            if not (allowed := fit.limits.allowance(self._task_size())):
                raise Stop(fit.limits.nearest)
            task = _Draws(function, count - len(draws), fit.judge, allowed, fit.stream())
            ((drawn, found, used),) = fit.run.map(_draw, [task])
            draws += drawn
            self.found += found
            self.tried += used
            self._simulated += used
            fit.limits.spend(used)
            fit.report(tolerance)
        return draws

    def _task_size(self) -> int:
        """Against a clock each task is a small share of the work so far.

        The limits' own pace is no guide: it was set by the pilot, which runs far faster.
        """
        most = 10 + self._simulated // 40 if self._fit.limits.timed else SIMULATIONS_IN_A_TASK
        return min(most, SIMULATIONS_IN_A_TASK)

    def _weights(self, function: Any, points: Floats) -> list[float]:
        """Those of the first population are all equal, and cost nothing."""
        fit = self._fit
        size = max(1, KERNELS_IN_A_TASK // len(points)) if fit.history else len(points)
        weights = []
        for first in range(0, len(points), size):
            if fit.history and fit.limits.time_is_up:
                raise Stop(fit.limits.nearest)
            weights += fit.run.map(_weigh, [(function, points[first : first + size])])[0]
            fit.limits.spend(0)
        self._after(np.array(weights))
        return weights


class _Draws(NamedTuple):
    function: Any
    wanted: int
    judge: Judge
    most_simulations: int
    stream: Stream


def _draw(model: Model, task: _Draws) -> tuple[list[Any], list[Particles], int]:
    """A draw that is cut short is begun afresh by the next task, as rejection has no memory."""
    rng, function = task.stream.rng(), deepcopy(task.function)
    bench = _Bench(model, task.judge, rng, task.most_simulations)
    legacy = np.random.RandomState(rng.integers(2**32))
    draws: list[Any] = []
    found: list[Particles] = []
    token = _bench.set(bench)
    try:
        while len(draws) < task.wanted:
            normals, distance, tries = function(legacy)
            assert bench.latest
            draws.append((list(normals), float(distance), tries))
            found.append(bench.latest)
    except Stop:
        pass
    finally:
        _bench.reset(token)
    return draws, [joined(found)] if found else [], task.most_simulations - bench.left


def _weigh(model: Model, task: tuple[Any, Floats]) -> list[float]:
    function = deepcopy(task[0])
    return [float(function(point)) for point in task[1]]
