"""Parameter values that the user gives, as with `--at`."""

from __future__ import annotations

import math
from collections.abc import Mapping

from epiarena.inputs.experiment import Experiment
from epiarena.models.arrays import Floats
from epiarena.models.errors import InputError, unknown


def at_point(experiment: Experiment, at: Mapping[str, float] | None) -> tuple[Experiment, Floats]:
    """The experiment with any fixed parameters in `at` overridden, and the fitted ones' values."""
    values = {name: _number(name, value) for name, value in dict({} if at is None else at).items()}
    space = experiment.model.space
    fitted = {*space.names, *(parameter.cell.variable for parameter in space.parameters)}
    declared = experiment.entries.get("parameters") or {}
    fixed = {name: value for name, value in values.items() if name not in fitted}
    for name in fixed:
        if name.partition("[")[0] not in declared:
            raise InputError(unknown("parameter", name, [*space.names, *declared]))
    if fixed:
        experiment = experiment.edited({"parameters": fixed})
    return experiment, experiment.model.space.point({n: values[n] for n in values.keys() & fitted})


def _number(name: str, value: float | str) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"the value of {name} should be a number, not {value!r}")
