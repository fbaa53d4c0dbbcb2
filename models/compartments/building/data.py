"""Reading the data that a definition's observations call for."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from epiarena.models.calendar import Calendar
from epiarena.models.compartments.definition import Definition, Observation
from epiarena.models.compartments.sampling import Sampling
from epiarena.models.compartments.schedule import Dynamics
from epiarena.models.compartments.sections import Declaration
from epiarena.models.compartments.windows import Counting, SamplingRules
from epiarena.models.data import Data, Strata
from epiarena.models.errors import InputError, located
from epiarena.models.expressions.graph import size_of, variables_in
from epiarena.models.kernels.families import FAMILIES
from epiarena.models.reading.observations import Series, read_observations


def read_data(
    declaration: Declaration,
    definition: Definition,
    strata: Strata,
    calendar: Calendar,
    dynamics: Dynamics,
    folder: Path | str,
) -> tuple[SamplingRules, Sampling]:
    section, start = declaration.data, dynamics.start
    if section is None:
        rules = SamplingRules(
            Data(np.empty(0), (), np.empty((0, 0)), calendar), None, None, (), start
        )
        return rules, rules.sampling()

    demands, counting, column = {}, [], 0
    for each in definition.observations:
        family, by = FAMILIES[each.family], tuple(axis.name for axis in each.axes)
        demands[each.name] = Series(by, family.counts, family.positive, each.window)
        counts_events = not set(definition.events).isdisjoint(variables_in(*each.arguments))
        columns = slice(column, column := column + size_of(each.axes))
        counting.append(Counting(each.name, columns, counts_events, each.window))
        if section.aggregate:
            with located("observations", each.name):
                _require_summable(each)
    with located("data"):
        readings = read_observations(section, demands, strata, calendar, folder, start)
    rules = SamplingRules(readings.data, readings.window_lengths, section, counting, start)
    sampling = rules.sampling(
        lambda row, cause: readings.table.error(cause, readings.rows[row], section.time)
    )
    if np.isnan(sampling.data.values).all():
        cause = f"leaves no whole {section.aggregate} to fit; see partial_periods and missing_days"
        raise InputError(cause, ["data", "aggregate"])
    return rules, sampling


def _require_summable(observation: Observation) -> None:
    first = FAMILIES[observation.family].arguments[0]
    if first not in ("value", "mean", "n", "shape"):
        raise InputError(f"data.aggregate would add up each day's {first}, which is not a total")
    if variables_in(*observation.arguments[1:]):
        raise InputError("with data.aggregate, only the first argument may depend on the state")
