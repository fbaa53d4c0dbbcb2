"""A declared compartment model, behind the interface that methods use."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Moment
from epiarena.models.compartments.as_chain import CompartmentChain
from epiarena.models.compartments.as_jumps import CompartmentJumps
from epiarena.models.compartments.as_process import CompartmentProcess
from epiarena.models.compartments.engine import Engine, Subject
from epiarena.models.compartments.objections import chain_objection, jumps_objection
from epiarena.models.compartments.paths import Reporter
from epiarena.models.compartments.reducing import pruned
from epiarena.models.compartments.sampling import Sampling
from epiarena.models.compartments.simulators.codes import Phase
from epiarena.models.compartments.windows import SamplingRules
from epiarena.models.errors import InputError
from epiarena.models.expressions.graph import size_of
from epiarena.models.interface import Capability, Chain, Model, Paths
from epiarena.models.meter import count_simulations

Kept = TypeVar("Kept")

FEW_RUNS = 16
MANY_CELLS = 16
"""So few runs of an ODE with so many cells go faster one at a time, vectorised over the cells."""


class CompartmentModel(Model):
    def __init__(self, subject: Subject, rules: SamplingRules) -> None:
        self.subject, self._rules = subject, rules
        self.space, self.data = subject.space, subject.sampling.data
        self.is_random = subject.dynamics.is_random
        self.strata = tuple(axis.name for axis in subject.definition.axes)
        self._lean = replace(subject, definition=pruned(subject.definition))
        self._kept: dict[Hashable, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Compiled code stays behind."""
        return {**self.__dict__, "_kept": {}}

    @property
    def simulator(self) -> str:
        return self.subject.dynamics.describe(self.subject.definition)

    @property
    def has_noise(self) -> bool:
        observations = self.subject.definition.observations
        return self.is_random or any(each.family != "exact" for each in observations)

    def lacks(self, capability: Capability) -> str | None:
        observations = self.subject.definition.observations
        exact = next((each for each in observations if each.family == "exact"), None)
        if not observations:
            return "it has no observations or data"
        match capability:
            case Capability.SIMULATE | Capability.ADVANCE:
                return None
            case Capability.FILTER:
                return None if self.is_random else "it is an ODE, so all particles would agree"
            case Capability.SCORE | Capability.ODE if exact:
                return (
                    f"{exact.name} is observed as {exact.text}, which an ODE, or any one "
                    "trajectory, has no chance of meeting"
                )
            case Capability.SCORE | Capability.ODE:
                return None
            case Capability.CHAIN:
                return chain_objection(self._lean)
            case Capability.JUMPS:
                return jumps_objection(self._lean)
        return "it is a compartment model"

    def simulate(self, theta: Floats, key: int, noise: bool = True) -> Floats:
        reading = Phase.MEASURE if noise else Phase.EXPECT
        count_simulations(len(theta))
        return self._engine(len(theta)).whole_run(theta, key, reading).readings.transpose(2, 0, 1)

    def score(self, theta: Floats, key: int) -> Floats:
        count_simulations(len(theta))
        travelled = self._engine(len(theta)).whole_run(theta, key, Phase.DENSITY, total=True)
        return np.transpose(travelled.readings[0])

    def process(self, complete: bool = False) -> CompartmentProcess:
        def build() -> CompartmentProcess:
            definition = self.subject.definition
            kept = pruned(definition, definition.stages if complete else ())
            return CompartmentProcess(replace(self.subject, definition=kept))

        return self._once(("process", complete), build)

    def deterministic(self) -> Model:
        if self.lacks(Capability.ODE):
            raise self.refusal(Capability.ODE)
        if not self.is_random:
            return self
        return self._once("ode", self._as_ode)

    def chain(self) -> Chain:
        if self.lacks(Capability.CHAIN):
            raise self.refusal(Capability.CHAIN)
        return self._once("chain", lambda: CompartmentChain(self._lean))

    def jumps(self) -> CompartmentJumps:
        if self.lacks(Capability.JUMPS):
            raise self.refusal(Capability.JUMPS)
        return self._once("jumps", lambda: CompartmentJumps(self._lean))

    def paths(
        self,
        theta: Floats,
        key: int,
        variables: Sequence[str] | None = None,
        until: Moment | None = None,
    ) -> Paths:
        names = None if variables is None else tuple(variables)
        reporter = self._once(("paths", names, until), lambda: self._reporter(names, until))
        count_simulations(len(theta))
        return reporter.paths(theta, key)

    def with_values(self, values: Floats) -> CompartmentModel:
        return self._sampled(replace(self.subject.sampling, data=replace(self.data, values=values)))

    def until(self, time: float) -> CompartmentModel:
        if time <= self.data.times[-1]:
            return self._sampled(self.subject.sampling.cut(time))
        longer = self._sampled(self._rules.until(time).sampling())
        values = np.full(longer.data.values.shape, np.nan)
        _, new, old = np.intersect1d(longer.data.times, self.data.times, return_indices=True)
        values[new] = self.data.values[old]
        return longer.with_values(values)

    def _as_ode(self) -> CompartmentModel:
        ode = replace(self.subject.dynamics, is_random=False, step=None)
        model = CompartmentModel(replace(self.subject, dynamics=ode), self._rules)
        model.given = "ode", self.given
        return model

    def _sampled(self, sampling: Sampling) -> CompartmentModel:
        model = CompartmentModel(replace(self.subject, sampling=sampling), self._rules)
        model.given = self.given
        return model

    def _reporter(self, variables: Sequence[str] | None, until: Moment | None) -> Reporter:
        if until is None:
            if not len(self.subject.sampling.times):
                raise InputError("with no data, say until when to simulate")
            return Reporter(self.subject, variables, self.subject.sampling.times[-1])
        end = self.data.calendar.end_of_run(until, self.subject.dynamics.start)
        subject = replace(self.subject, sampling=self._rules.until(end).sampling())
        return Reporter(subject, variables, end)

    def _engine(self, runs: int) -> Engine:
        cells = size_of(self.subject.definition.axes)
        if not self.is_random and runs < FEW_RUNS and cells >= MANY_CELLS:
            return self._once("singly", lambda: Engine(self._lean, stride=1))
        return self.process().engine

    def _once(self, name: Hashable, build: Callable[[], Kept]) -> Kept:
        if name not in self._kept:
            self._kept.setdefault(name, build())
        kept: Kept = self._kept[name]
        return kept
