"""The `tables` section, as values that expressions can name."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import sparse

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.expressions.algebra import constant, dense_matrix
from epiarena.models.expressions.graph import Axis, Known, Links, Node
from epiarena.models.reading.inputs import Array, InputSection, Matrix, read_input


def read_tables(
    sections: Mapping[str, InputSection],
    axes: Mapping[str, Axis],
    calendar: Calendar,
    folder: Path | str,
) -> dict[str, Node]:
    strata = {name: axis.labels for name, axis in axes.items()}
    tables: dict[str, Node] = {}
    # Matrices come last, as another table may limit their row totals.
    for name, section in sorted(sections.items(), key=lambda entry: bool(entry[1].matrix)):
        with located("tables", name):
            limit = _limit(section, tables, axes)
            tables[name] = _node(read_input(section, strata, calendar, folder, limit), axes)
    return tables


def _limit(
    section: InputSection, tables: Mapping[str, Node], axes: Mapping[str, Axis]
) -> Floats | None:
    name = section.row_total_at_most
    if name is None:
        return None
    suitable = {
        title: np.asarray(node.values[0])
        for title, node in tables.items()
        if isinstance(node, Known) and node.axes == (axes.get(str(section.matrix)),)
    }
    if name not in suitable:
        cause = unknown(f"table by {section.matrix}", name, suitable)
        raise InputError(cause, ["row_total_at_most"])
    return suitable[name]


def _node(table: Array | Matrix, axes: Mapping[str, Axis]) -> Node:
    if isinstance(table, Matrix):
        axis = axes[table.stratum]
        if sparse.issparse(table.values):
            return Links((axis.across, axis), axis, table.values)
        return dense_matrix(table.values, axis)
    own = tuple(axes[stratum] for stratum in table.by)
    if table.times is None:
        return constant(table.values, own)
    cells = table.values.reshape(len(table.times), -1)
    changes = np.flatnonzero(np.any(cells[1:] != cells[:-1], axis=1)) + 1
    return Known(own, table.values[[0, *changes]], table.times[changes])
