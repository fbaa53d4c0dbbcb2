"""Reading the nodes and edges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.data import Cell
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.frames import pd
from epiarena.models.network.sections import Candidates, LabelledSource, NetworkSection
from epiarena.models.reading.table import Table, read_table
from epiarena.models.spread import Graph


@dataclass(frozen=True, eq=False)
class Level:
    """The nodes or the edges: what an expression has a value for."""

    name: str
    labels: tuple[tuple[tuple[str, str], ...], ...]
    """Of each one, as a `Cell` holds them."""
    ends: dict[str, Ints]
    """Each one's nodes, by the word for them in expressions and data."""

    def cells(self, variable: str) -> list[Cell]:
        return [Cell(variable, labels) for labels in self.labels]

    def describe(self, index: int) -> str:
        return f"{self.name} {' -> '.join(label for _, label in self.labels[index])}"


@dataclass(frozen=True, eq=False)
class Attributes:
    """The table behind a level, and each node's or edge's row of it."""

    table: Table
    rows: Ints
    names: tuple[str, ...]

    def numbers(self, name: str) -> Floats:
        return self.table.numbers(name)[self.rows]


@dataclass(frozen=True, eq=False)
class Topology:
    names: tuple[str, ...]
    nodes: Level
    edges: Level
    attributes: dict[str, Attributes]
    """By the name of the level."""

    def error(self, cause: str, level: Level, index: int) -> InputError:
        """An error at the line that declares a node or an edge, if one does."""
        if (found := self.attributes.get(level.name)) is None:
            return InputError(cause)
        return found.table.error(cause, found.rows[index])

    def locate(self, table: Table, source: LabelledSource, level: Level) -> Ints:
        """The node or edge that each row of a data table is about."""
        ends = [table.indices(source.column(end), self.names, "node") for end in level.ends]
        if level is self.nodes:
            return ends[0]
        places = {pair: place for place, pair in enumerate(zip(*level.ends.values(), strict=True))}
        found = np.array([places.get(pair, -1) for pair in zip(*ends, strict=True)], np.int64)
        for row in np.flatnonzero(found < 0):
            origin, target = ends[0][row], ends[1][row]
            cause = f"the network has no edge from {self.names[origin]} to {self.names[target]}"
            if (target, origin) in places:
                cause += ", only the reverse; if edges run both ways, set model.directed: false"
            raise table.error(cause, row)
        return found


def with_graph_as_tables(model: Mapping[str, Any]) -> dict[str, Any]:
    """Put tables in the place of a NetworkX graph, which also says whether it is directed."""
    graph = model["network"]
    if not hasattr(graph, "is_directed"):
        return dict(model)
    edges = [{**more, "source": a, "target": b} for a, b, more in graph.edges(data=True)]
    nodes = [{**more, "node": node} for node, more in graph.nodes(data=True)]
    defaults = {"nodes": pd.DataFrame(nodes), "directed": graph.is_directed()}
    return {**defaults, **model, "network": pd.DataFrame(edges)}


def read_topology(section: NetworkSection, folder: Path | str) -> Topology:
    with located("model", "network"):
        headers = [section.network.column(end) for end in ("source", "target")]
        table = read_table(section.network, folder, headers)
    attributes = {}
    if section.nodes:
        with located("model", "nodes"):
            names, attributes["node"] = _read_nodes(section.nodes, folder)
    else:
        names = table.distinct_labels(headers, "list the nodes in model.nodes")
    sources, targets = (table.indices(header, names, "node") for header in headers)
    _check_edges(table, names, sources, targets, section.directed)
    rows = np.arange(len(table))
    if not section.directed:
        sources, targets = np.append(sources, targets), np.append(targets, sources)
        rows = np.tile(rows, 2)
    order = np.argsort(sources, kind="stable")
    sources, targets = sources[order], targets[order]
    attributes["edge"] = Attributes(table, rows[order], _others(table, headers))
    labels = tuple(
        (("source", names[a]), ("target", names[b])) for a, b in zip(sources, targets, strict=True)
    )
    nodes = Level("node", tuple((("node", x),) for x in names), {"node": np.arange(len(names))})
    edges = Level("edge", labels, {"source": sources, "target": targets})
    return Topology(names, nodes, edges, attributes)


def build_graph(topology: Topology, section: NetworkSection, start: float, end: float) -> Graph:
    outside = len(topology.names)
    sources, targets = topology.edges.ends.values()
    if section.import_rate is not None:
        sources = np.append(sources, np.full(outside, outside))
        targets = np.append(targets, np.arange(outside))
    with located("model", "infected"):
        known, candidates = _first_cases(section.infected, topology.names)
    incoming, bounds = np.argsort(targets, kind="stable"), np.arange(outside + 2)
    first_out, first_in = (np.searchsorted(x, bounds) for x in (sources, targets[incoming]))
    first = np.array([*known, outside], np.int64), np.array(candidates, np.int64)
    return Graph(start, end, sources, targets, first_out, incoming, first_in, *first)


def _first_cases(
    entry: Candidates | tuple[str, ...], names: tuple[str, ...]
) -> tuple[list[int], list[int]]:
    """The nodes that are first cases, and those of which one is."""
    if entry == ("unknown",) and "unknown" not in names:
        return [], list(range(len(names)))
    places = {name: place for place, name in enumerate(names)}
    chosen: list[int] = []
    for label in entry.one_of if isinstance(entry, Candidates) else entry:
        if label not in places:
            raise InputError(f"a first case should be a node: {unknown('node', label, names)}")
        if places[label] in chosen:
            raise InputError(f"lists {label} twice")
        chosen.append(places[label])
    return ([], chosen) if isinstance(entry, Candidates) else (chosen, [])


def _read_nodes(source: LabelledSource, folder: Path | str) -> tuple[tuple[str, ...], Attributes]:
    header = source.column("node")
    table = read_table(source, folder, [header])
    rows: dict[str, int] = {}
    for row, name in enumerate(table.labels(header)):
        if rows.setdefault(name, row) != row:
            raise table.error(f"node {name} is repeated from {table.mention(rows[name])}", row)
    return tuple(rows), Attributes(table, np.arange(len(table)), _others(table, [header]))


def _check_edges(
    table: Table, names: tuple[str, ...], sources: Ints, targets: Ints, directed: bool
) -> None:
    rows: dict[tuple[int, ...], int] = {}
    for row, pair in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        edge = f"the edge from {names[pair[0]]} to {names[pair[1]]}"
        if pair[0] == pair[1]:
            raise table.error(f"{edge} joins a node to itself", row)
        if (first := rows.setdefault(pair if directed else tuple(sorted(pair)), row)) != row:
            raise table.error(f"{edge} is repeated from {table.mention(first)}", row)


def _others(table: Table, headers: list[str]) -> tuple[str, ...]:
    taken = [table.name(header) for header in headers]
    names = [name for name in table.columns if name and name not in taken]
    # As with any header, case and spaces do not matter: `Weekly Loads` is `weekly_loads`.
    return tuple(dict.fromkeys([*names, *("_".join(name.lower().split()) for name in names)]))
