"""Translating the sections that the user wrote into a definition's graphs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from epiarena.models.calendar import Calendar
from epiarena.models.compartments.building.namespace import Namespace
from epiarena.models.compartments.building.starting_counts import (
    start_guards,
    starting_counts,
    whole_guards,
)
from epiarena.models.compartments.building.transitions import channels_of, stages_of
from epiarena.models.compartments.definition import (
    Compartment,
    Definition,
    Guard,
    Observation,
    Outcome,
    Reproduction,
)
from epiarena.models.compartments.sections import Declaration, ModelSection, ObservationSection
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.expressions.algebra import added, apply, summed
from epiarena.models.expressions.distributions import parse_distribution
from epiarena.models.expressions.graph import Axes, Axis, Node, Variable, joined, variables_in

_RING_RANK = -1000


def define(
    declaration: Declaration,
    axes: Mapping[str, Axis],
    calendar: Calendar,
    parameters: Mapping[str, Node],
    tables: Mapping[str, Node],
) -> Definition:
    model, cells = declaration.model, joined(axes.values())
    names = Namespace(model, axes, calendar)
    with located("model"):
        stages = stages_of(model, cells)
    rings = {name: _ring(o.occupancy, o.duration, cells) for name, o in model.outcomes.items()}
    reported: dict[tuple[str, str], dict[str, Node]] = {
        ("compartments", "a compartment"): {name: added(group) for name, group in stages.items()},
        ("transitions", "a transition"): {
            name: Variable(cells, name) for name in model.transitions
        },
        ("outcomes", "an outcome"): {name: Variable(cells, name) for name in model.outcomes},
    }
    for (section, kind), nodes in reported.items():
        _add_names(names, nodes, kind, "model", section)
    occupancies = {ring.name: summed(ring, ring.axes[0]) for ring in rings.values() if ring}
    _add_names(names, occupancies, "an occupancy", "model", "outcomes")
    _add_names(names, parameters, "a parameter", "parameters")
    _add_names(names, tables, "a table", "tables")

    with located("model"):
        names.resolve()
        counts = starting_counts(model.compartments, names, stages)
        channels = [
            channel
            for name, transition in model.transitions.items()
            for channel in channels_of(name, transition, names, stages)
        ]
        all_stages = tuple(stage for group in stages.values() for stage in group)
        outcomes = tuple(_outcomes(model, names, rings, all_stages))
        reproduction = dict(_reproduction(model, names))
    observations = [_observation(*entry, names) for entry in declaration.observations.items()]
    derived = {
        name: names[name]
        for name in model.define
        if variables_in(names[name]) and set(names[name].axes) <= set(cells)
    }
    variables = {name: node for nodes in reported.values() for name, node in nodes.items()}
    return Definition(
        axes=cells,
        compartments={name: Compartment(stages[name], counts[name]) for name in stages},
        stages=all_stages,
        channels=tuple(channels),
        outcomes=outcomes,
        observations=tuple(observations),
        start_guards=tuple(start_guards(model.compartments, counts)),
        whole_guards=tuple(whole_guards(model.compartments, counts)),
        variables=variables | occupancies | derived,
        reproduction=reproduction,
    )


def _add_names(names: Namespace, nodes: Mapping[str, Node], kind: str, *place: str) -> None:
    for name, node in nodes.items():
        with located(*place, name):
            names.add(name, node, kind)


def _ring(name: str | None, days: int | None, cells: Axes) -> Variable | None:
    if not name or not days:
        return None
    return Variable((Axis("day", tuple(map(str, range(days))), _RING_RANK), *cells), name)


def _outcomes(
    model: ModelSection,
    names: Namespace,
    rings: Mapping[str, Variable | None],
    stages: tuple[Variable, ...],
) -> Iterator[Outcome]:
    earlier = list(model.transitions)
    for name, outcome in model.outcomes.items():
        if outcome.of not in earlier:
            cause = unknown("transition or earlier outcome", outcome.of, earlier)
            raise InputError(cause, ["outcomes", name, "of"])
        earlier.append(name)
        source, events = names[outcome.of], names[name]
        assert isinstance(source, Variable) and isinstance(events, Variable)
        place = ("outcomes", name, "probability")
        with located(*place):
            written = names.read(outcome.probability, events.axes)
        chance = names.intervened(name, written)
        for variable in set(variables_in(chance)).difference(stages):
            raise InputError(f"cannot use '{variable.name}', which counts events", place)
        valid = apply("if", apply("<=", chance, 1), chance, np.nan)
        subject = f"the probability of {name}, '{outcome.probability}',"
        guard = Guard(valid, subject, ("model", *place), "is not between 0 and 1")
        waiting = _ring(f"{name}.waiting", outcome.delay, events.axes)
        yield Outcome(source, chance, guard, events, waiting, rings[name])


def _reproduction(model: ModelSection, names: Namespace) -> Iterator[tuple[str, Reproduction]]:
    moves = [name for name, each in model.transitions.items() if each.from_ and each.to]
    for name, section in model.reproduction.items():
        with located("reproduction", name):
            names.reserve(name, "a reproduction number")
            for transition in section.infection:
                if transition not in moves:
                    kind = "transition between compartments"
                    raise InputError(unknown(kind, transition, moves), ["infection"])
            with located("susceptible"):
                susceptible = names.read(section.susceptible) if section.susceptible else None
        yield name, Reproduction(tuple(section.infection), susceptible)


def _observation(name: str, entry: str | ObservationSection, names: Namespace) -> Observation:
    section = ObservationSection(distribution=entry) if isinstance(entry, str) else entry
    with located("observations", name):
        family, call = parse_distribution(section.distribution)
        # The first reading finds the cells, in each of which the second one's draws are made.
        axes = joined(*(argument.axes for argument in names.arguments(call, ())))
        arguments = names.arguments(call, axes)
    return Observation(name, section.distribution, family, arguments, axes, section.window)
