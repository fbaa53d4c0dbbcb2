"""Starting counts from a file that has a row for each compartment in each stratum."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.compartments.sections import InitialSection, initial_name
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.expressions.algebra import constant
from epiarena.models.expressions.graph import Axes, Node
from epiarena.models.expressions.tables import table_over
from epiarena.models.reading.entries import Entries, Key, read_entries
from epiarena.models.reading.table import read_table


def read_initial(
    section: InitialSection,
    compartments: Sequence[str],
    axes: Axes,
    tables: Mapping[str, Node],
    folder: Path | str,
) -> dict[str, Node]:
    """A table of counts for each compartment. Absent rows are 0."""
    keys = [Key(axis.name, axis.name, axis.labels) for axis in axes]
    keys.append(Key("compartment", "compartment", compartments))
    for name in section.columns.keys() - {key.kind for key in keys}:
        raise InputError(unknown("entry", name, [key.kind for key in keys]), ["columns", name])
    keys = [key._replace(column=section.columns.get(key.kind, key.kind)) for key in keys]
    table = read_table(section, folder, [key.column for key in keys])
    entries = read_entries(table, keys, section.value, None)
    for entry in np.flatnonzero(entries.values < 0):
        raise entries.error(entry, f"is negative: {entries.values[entry]:.12g}")
    counts = entries.dense(0)
    if section.total:
        with located("total"):
            wanted = table_over(axes, section.total, tables)
        _check_totals(entries, counts.sum(axis=-1), section.total, wanted)
    for name in tables.keys() & map(initial_name, compartments):
        raise InputError(f"needs the name {name}, which a table has taken")
    return {initial_name(c): constant(counts[..., i], axes) for i, c in enumerate(compartments)}


def _check_totals(entries: Entries, found: Floats, name: str, wanted: Floats) -> None:
    """A wrong total is blamed on its stratum's last row, if it has any."""
    for cell in np.argwhere(np.abs(found - wanted) > 1):
        place = ", ".join(
            f"{a.kind} {a.labels[i]}" for a, i in zip(entries.axes, cell, strict=False)
        )
        cause = (
            f"the counts of {place or 'the model'} add up to {found[tuple(cell)]:.12g}, "
            f"but its {name} is {wanted[tuple(cell)]:.12g}"
        )
        own = np.flatnonzero((entries.indices[:, :-1] == cell).all(axis=1))
        raise entries.table.error(cause, own[-1] // len(entries.columns) if len(own) else None)
