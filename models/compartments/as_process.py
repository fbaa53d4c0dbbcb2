"""A compartment model as a process that advances from one data row to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.compartments.definition import Compartment, cells
from epiarena.models.compartments.engine import Engine, Subject
from epiarena.models.compartments.reducing import restricted, uncoupled_axes
from epiarena.models.compartments.simulators.codes import Phase
from epiarena.models.expressions.graph import Fitted, Node, walk
from epiarena.models.interface import Process
from epiarena.models.meter import count_simulations


class CompartmentProcess(Process):
    def __init__(self, subject: Subject, share: float = 1) -> None:
        """`share` is the part of a whole simulation that one of this process's particles costs."""
        self._subject, self._share = subject, share
        self.data = subject.sampling.data
        axes = subject.definition.axes
        self.variables = tuple(cell for name in self._compartments for cell in cells(name, axes))

    @cached_property
    def engine(self) -> Engine:
        return Engine(self._subject)

    def start(self, theta: Floats, particles: int, key: int) -> Floats:
        count_simulations(particles * self._share)
        return self.engine.start(theta, particles, key)

    def weigh(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        return self.engine.to_row(states, parents, theta, row, key, Phase.DENSITY)

    def measure(
        self, states: Floats, parents: Ints | None, theta: Floats, row: int, key: int
    ) -> tuple[Floats, Floats]:
        return self.engine.to_row(states, parents, theta, row, key, Phase.MEASURE)

    def read(self, states: Floats) -> Floats:
        program, axes = self.engine.program, self._subject.definition.axes
        counts = [
            states[[program.rows(stage, axes) for stage in compartment.stages]].sum(axis=0)
            for compartment in self._compartments.values()
        ]
        return np.vstack([states[:0], *counts])

    def parts(self) -> Sequence[Process]:
        return self._parts

    @property
    def influences(self) -> Ints:
        definition = self._subject.definition
        return _columns([*definition.start_nodes(), *definition.running_nodes()])

    @property
    def starting_only(self) -> Ints:
        return np.setdiff1d(self.influences, _columns(self._subject.definition.running_nodes()))

    @cached_property
    def _compartments(self) -> dict[str, Compartment]:
        definition = self._subject.definition
        kept = set(definition.stages)
        return {name: x for name, x in definition.compartments.items() if kept.issuperset(x.stages)}

    @cached_property
    def _parts(self) -> list[CompartmentProcess]:
        subjects = list(_separated(self._subject))
        if len(subjects) == 1:
            return [self]
        return [CompartmentProcess(subject, self._share / len(subjects)) for subject in subjects]


def _separated(subject: Subject) -> Iterator[Subject]:
    axes = uncoupled_axes(subject.definition)
    if not axes:
        yield subject
        return
    sampling, data = subject.sampling, subject.sampling.data
    places = {cell: place for place, cell in enumerate(data.columns)}
    for index in range(len(axes[0])):
        definition = restricted(subject.definition, axes[0], index)
        own = [places[cell] for cell in definition.columns()]
        part = replace(
            sampling,
            data=replace(data, columns=definition.columns(), values=data.values[:, own]),
            summed=None if sampling.summed is None else sampling.summed[:, own],
        )
        yield from _separated(replace(subject, definition=definition, sampling=part))


def _columns(nodes: list[Node]) -> Ints:
    used = [node.columns.ravel() for node in walk(*nodes) if isinstance(node, Fitted)]
    return np.setdiff1d(np.concatenate([np.empty(0, np.int64), *used]), [-1])
