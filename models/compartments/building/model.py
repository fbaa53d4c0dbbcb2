"""Building a compartment model: each step, in order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from epiarena.models.calendar import Calendar
from epiarena.models.compartments.building.data import read_data
from epiarena.models.compartments.building.probing import probe
from epiarena.models.compartments.building.starting_file import read_initial
from epiarena.models.compartments.building.translating import define
from epiarena.models.compartments.definition import Definition
from epiarena.models.compartments.engine import Subject
from epiarena.models.compartments.model import CompartmentModel
from epiarena.models.compartments.reproduction import require_computable
from epiarena.models.compartments.schedule import Dynamics, schedule
from epiarena.models.compartments.sections import Declaration, ModelSection
from epiarena.models.errors import InputError, located
from epiarena.models.expressions.graph import TIME, size_of, walk
from epiarena.models.expressions.scope import axes_of
from epiarena.models.expressions.tables import read_tables
from epiarena.models.limits import require_room_for_cells
from epiarena.models.parameters import read_parameters
from epiarena.models.reading.inputs import LabelsSection, read_labels

_RESERVED_STRATA = ("run", "t", "time", "value", "variable")


def build_compartment_model(entries: Mapping[str, Any], folder: Path | str) -> CompartmentModel:
    declaration = Declaration.read(dict(entries))
    model = declaration.model
    with located("model", "start"):
        calendar = Calendar.starting(model.start, model.whole_days)
    step = None if model.step == "exact" else model.step
    dynamics = Dynamics(model.dynamics == "stochastic", step, calendar.time(model.start))

    strata = dict(_strata(model, folder))
    axes = axes_of(strata)
    with located("model", "strata"):
        require_room_for_cells(size_of(tuple(axes.values())))
    tables = read_tables(declaration.tables, axes, calendar, folder)
    if model.initial:
        with located("model", "initial"):
            names = list(model.compartments)
            tables |= read_initial(model.initial, names, tuple(axes.values()), tables, folder)
    parameters = read_parameters(declaration.parameters, strata, calendar)
    definition = define(declaration, axes, calendar, parameters.nodes(axes), tables)
    _check_dynamics(definition, dynamics)
    for name, number in definition.reproduction.items():
        with located("model", "reproduction", name):
            require_computable(number, definition)
    probe(definition, parameters.space, dynamics.start, dynamics.is_random)
    rules, sampling = read_data(declaration, definition, strata, calendar, dynamics, folder)
    schedule(definition, dynamics, sampling, np.empty(0))
    return CompartmentModel(Subject(definition, dynamics, sampling, parameters.space), rules)


def _strata(model: ModelSection, folder: Path | str) -> Iterator[tuple[str, tuple[str, ...]]]:
    for name, entry in model.strata.items():
        with located("model", "strata", name):
            if not name.isidentifier() or name in _RESERVED_STRATA:
                raise InputError(f"should be one word, and none of {', '.join(_RESERVED_STRATA)}")
            labels = read_labels(entry, folder) if isinstance(entry, LabelsSection) else entry
            if not labels:
                raise InputError("has no labels")
            label, count = Counter(labels).most_common(1)[0]
            if count > 1:
                raise InputError(f"has the label '{label}' twice")
        yield name, tuple(labels)


def _check_dynamics(definition: Definition, dynamics: Dynamics) -> None:
    if dynamics.shares_steps(definition) and not float(dynamics.step or 0).is_integer():
        raise InputError("with outcomes, a step over a day must be whole days", ["model", "step"])
    if dynamics.step or not dynamics.is_random:
        return
    for channel in definition.channels:
        place = channel.guard.place[:-1]
        if channel.step_rate is not channel.rate:
            raise InputError("noise on a rate needs a step size; set model.step", place)
        if TIME in walk(*channel.nodes()):
            raise InputError(
                "this changes with t other than at fixed times, so it cannot be simulated event "
                "by event; set model.step to a step size",
                place,
            )
