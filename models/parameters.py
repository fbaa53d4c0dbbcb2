"""Reading the `parameters` section: which are fixed, which are fitted, and under what prior."""

from __future__ import annotations

import ast
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from numbers import Real
from typing import Any

import numpy as np

from epiarena.models.calendar import Calendar
from epiarena.models.data import Cell, Strata, cells_of
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.expressions.algebra import constant
from epiarena.models.expressions.graph import Axis, Fitted, Node, joined, shape_of
from epiarena.models.expressions.scope import Scope
from epiarena.models.expressions.syntax import called_name, named_arguments, parse, require_name
from epiarena.models.priors import PRIORS, Prior
from epiarena.models.schema import Section
from epiarena.models.space import Parameter, Space


class LongForm(Section):
    """Each of `prior`, `value` and `start` is one entry for all cells, or a mapping by label."""

    by: list[str] | str = []  # noqa: RUF012
    """The strata that split the parameter."""
    prior: Any = None
    value: Any = None
    """A cell with a value is fixed, whatever its prior."""
    start: Any = None
    """Where searches and chains begin: a number, or a distribution to draw from."""


@dataclass(frozen=True)
class Parameters:
    space: Space
    fixed: dict[str, Any]
    """The parameters with no fitted cell: a number, or an array over the strata that split it."""
    cells: dict[str, dict[Cell, int | float]]
    """For each cell of each parameter, its column of theta (an int) or its value (a float)."""

    def nodes(self, axes: Mapping[str, Axis]) -> dict[str, Node]:
        """The parameters as expressions see them."""
        nodes: dict[str, Node] = {}
        for name, cells in self.cells.items():
            own = joined(axes[stratum] for stratum, _ in next(iter(cells)).labels)
            values = np.reshape(list(cells.values()), shape_of(own)).astype(float)
            fitted = np.reshape([isinstance(x, int) for x in cells.values()], shape_of(own))
            columns = np.where(fitted, values, -1).astype(np.int64)
            nodes[name] = Fitted(own, columns, values) if fitted.any() else constant(values, own)
        return nodes


def read_parameters(
    entries: Mapping[str, Any], strata: Strata | None = None, calendar: Calendar | None = None
) -> Parameters:
    """An entry is a number, a date, a prior or a long form. `rho[80+]` overrides one cell."""
    strata = strata or {}
    earlier: dict[str, Node] = {}
    scope = Scope(earlier, calendar=calendar)
    fitted: list[Parameter] = []
    cells: dict[str, dict[Cell, int | float]] = {}
    fixed: dict[str, Any] = {}
    with located("parameters"):
        if not isinstance(entries, Mapping):
            raise InputError("should be a mapping of names to numbers or priors")
        for name in (name for name in entries if "[" not in name):
            cells[name] = {}
            for cell, meaning in _read_parameter(name, entries, strata, scope).items():
                if isinstance(meaning, Parameter):
                    fitted.append(meaning)
                cells[name][cell] = meaning if isinstance(meaning, float) else len(fitted) - 1
            if all(isinstance(value, float) for value in cells[name].values()):
                shape = [len(strata[stratum]) for stratum, _ in cell.labels]
                fixed[name] = np.reshape(list(cells[name].values()), shape)[()]
                earlier |= {} if shape else {name: constant(fixed[name])}
        known = {cell.name: None for group in cells.values() for cell in group}
        for name in entries:
            if name not in cells and name not in known:
                raise InputError(unknown("parameter", name, known), [name])
    return Parameters(Space(fitted), fixed, cells)


def _read_parameter(
    name: str, entries: Mapping[str, Any], strata: Strata, scope: Scope
) -> dict[Cell, Parameter | float]:
    with located(name):
        require_name(name)
        form = _long_form(entries[name])
        by = [form.by] if isinstance(form.by, str) else form.by
        for stratum in by:
            if stratum not in strata:
                raise InputError(unknown("stratum", stratum, strata), ["by"])
    meanings = {}
    for cell in cells_of(name, [stratum for stratum in strata if stratum in by], strata):
        labels = [(str(cell.label(stratum)), strata[stratum]) for stratum in by]
        with located(name):
            parts = (_by_label(part, labels) for part in (form.value, form.prior, form.start))
            value, prior, start = parts
        place = cell.name if cell.name in entries else name
        with located(place):
            if place != name:
                own = _long_form(entries[place])
                value, prior = own.value, own.prior or prior
                start = start if own.start is None else own.start
            meanings[cell] = _read_cell(cell, prior if value is None else value, start, scope)
    return meanings


def _long_form(entry: Any) -> LongForm:
    return LongForm.read(dict(entry)) if isinstance(entry, Mapping) else LongForm(value=entry)


def _by_label(entry: Any, labels: list[tuple[str, Sequence[str]]]) -> Any:
    for label, known in labels:
        if isinstance(entry, Mapping):
            entry = {str(key): value for key, value in entry.items()}
            for stray in entry.keys() - known:
                raise InputError(unknown("label", stray, known))
            entry = entry.get(label)
    return entry


def _read_cell(cell: Cell, entry: Any, start: Any, scope: Scope) -> Parameter | float:
    if entry is None:
        raise InputError(f"{cell.name} has neither a value nor a prior")
    prior = _number_or_prior(entry, scope)
    if isinstance(prior, float):
        return prior
    if start is None:
        return Parameter(cell, prior)
    with located("start"):
        start = _number_or_prior(start, scope)
        low, high = start.support if isinstance(start, Prior) else (start, start)
        whole = start.discrete if isinstance(start, Prior) else start.is_integer()
        if low < prior.support[0] or high > prior.support[1] or (prior.discrete and not whole):
            raise InputError(f"{start} reaches outside the prior of {cell.name}, {prior}")
    return Parameter(cell, prior, start)


def _number_or_prior(entry: Any, scope: Scope) -> float | Prior:
    if isinstance(entry, Prior):
        return entry
    if isinstance(entry, date):
        return scope.calendar.time(entry)
    if isinstance(entry, Real) and not math.isnan(entry):
        return float(entry)
    if not isinstance(entry, str):
        raise InputError(f"should be a number or a prior such as uniform(0, 1), not {entry!r:.80}")
    tree = parse(entry)
    name = called_name(tree)
    if name is None or name in scope.functions:
        return scope.number(tree)
    if name not in PRIORS:
        raise InputError(unknown("prior", name, PRIORS))
    return _prior(PRIORS[name], tree, scope)


def _prior(kind: Any, call: ast.expr, scope: Scope) -> Prior:
    arguments = named_arguments(call, [field.name for field in fields(kind)])
    prior: Prior = kind(**{name: scope.number(tree) for name, tree in arguments.items()})
    return prior
