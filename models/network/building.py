"""Building a network model from the entries of an experiment file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from epiarena.models.calendar import Calendar
from epiarena.models.errors import InputError, located
from epiarena.models.expressions.syntax import parse
from epiarena.models.kernels import families
from epiarena.models.network.definition import Network, rate_fault
from epiarena.models.network.formulas import Formula, Vocabulary
from epiarena.models.network.marks import NO_MARKS, build_record, read_marks
from epiarena.models.network.model import NetworkModel
from epiarena.models.network.observations import Observation, read_observation
from epiarena.models.network.sections import (
    NetworkDeclaration,
    NetworkSection,
    RecordedObservation,
)
from epiarena.models.network.topology import (
    Topology,
    build_graph,
    read_topology,
)
from epiarena.models.parameters import read_parameters
from epiarena.models.space import Space
from epiarena.models.spread import READINGS


def build_network_model(entries: Mapping[str, Any], folder: Path | str) -> NetworkModel:
    declaration = NetworkDeclaration.read(dict(entries))
    section = declaration.model
    calendar, start, end = _window(section)
    topology = read_topology(section, folder)
    graph = build_graph(topology, section, start, end)
    parameters = read_parameters(declaration.parameters, {"node": topology.names}, calendar)
    vocabulary, space = Vocabulary(topology, parameters, calendar), parameters.space

    observed, unfitted = [], []
    for name, entry in declaration.observations.items():
        written = RecordedObservation(distribution=entry) if isinstance(entry, str) else entry
        with located("observations", name):
            if name in ("infected", "time", "node", "source", "target"):
                raise InputError("is a word with a meaning of its own; rename the observation")
            observation = read_observation(name, written.distribution, vocabulary)
            _check_observation(observation, topology, space)
        marks = NO_MARKS
        if source := written.data or declaration.data:
            with located(*(("observations", name, "data") if written.data else ("data",))):
                marks = read_marks(observation, source, topology, graph, calendar, folder)
        else:
            unfitted.append(name)
        observed.append((observation, marks))
    observed.sort(key=lambda pair: pair[0].kind)
    observations = [observation for observation, _ in observed]
    record = build_record(observations, [marks for _, marks in observed], graph)
    rates = _transmission(section, vocabulary, space)
    network = Network(topology.names, graph, record, space, calendar, rates, tuple(observations))
    return NetworkModel(network, section.periods, unfitted)


def _window(section: NetworkSection) -> tuple[Calendar, float, float]:
    with located("model", "start"):
        calendar = Calendar.starting(section.start)
    with located("model", "end"):
        start, end = calendar.time(section.start), calendar.time(section.end)
        if end <= start:
            raise InputError(f"should be after the start, {section.start}")
    return calendar, float(start), float(end)


def _transmission(
    section: NetworkSection, vocabulary: Vocabulary, space: Space
) -> tuple[Formula, ...]:
    topology, formulas = vocabulary.topology, []
    for entry, level in (("infection_rate", topology.edges), ("import_rate", topology.nodes)):
        if (text := getattr(section, entry)) is None:
            continue
        with located("model", entry):
            formulas.append(vocabulary.read(parse(text), level))
            if formulas[-1].ends:
                raise InputError("cannot use infected: it acts only on a susceptible node anyway")
            _check_rate(formulas[-1], topology, space)
    return tuple(formulas)


def _check_rate(formula: Formula, topology: Topology, space: Space) -> None:
    """A fault at the priors' medians is taken for a mistake in the input."""
    theta = space.median()
    values = formula.values(theta)
    if fault := rate_fault(formula, values):
        cause = fault[0] + (f", at {space.describe(theta[0])}" if len(space) else "")
        if np.array_equal(values[:1].repeat(len(values), 0), values, equal_nan=True):
            raise InputError(cause)
        raise topology.error(cause, formula.level, fault[1])


def _check_observation(observation: Observation, topology: Topology, space: Space) -> None:
    if observation.kind != READINGS:
        return _check_rate(observation.arguments[0], topology, space)
    theta = space.median()
    means = families.mean(observation.family, *(x.values(theta) for x in observation.arguments))
    for cell, _, _ in np.argwhere(np.isnan(means)):
        raise InputError(observation.demand(cell))
