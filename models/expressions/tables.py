"""The `tables` section, as values that expressions can name."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import sparse

from epiarena.models.arrays import Floats
from epiarena.models.calendar import Calendar
from epiarena.models.errors import listed, located, require_known
from epiarena.models.expressions.algebra import constant, dense_matrix
from epiarena.models.expressions.graph import Axes, Axis, Known, Links, Node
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
            limit = None
            if section.row_total_at_most and section.matrix and section.matrix in axes:
                with located("row_total_at_most"):
                    limit = table_over((axes[section.matrix],), section.row_total_at_most, tables)
            tables[name] = _node(read_input(section, strata, calendar, folder, limit), axes)
    return tables


def table_over(axes: Axes, name: str, tables: Mapping[str, Node]) -> Floats:
    """The first values of a table that must be split by just these strata."""
    suitable = {
        title: np.asarray(node.values[0])
        for title, node in tables.items()
        if isinstance(node, Known) and node.axes == axes
    }
    require_known(f"table by {listed(axis.name for axis in axes) or 'nothing'}", [name], suitable)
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
