"""A model as boxes and arrows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from epiarena.inputs.experiment import Experiment
from epiarena.models.compartments.model import CompartmentModel
from epiarena.models.compartments.sections import ModelSection
from epiarena.models.errors import listed
from epiarena.models.network.model import NetworkModel

OUTSIDE = "outside the model"

_MOST_EDGES_DRAWN = 60

Point = tuple[float, float]


class Arrow(NamedTuple):
    source: str
    target: str
    label: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Diagram:
    positions: Mapping[str, Point]
    """The centre of each box, with neighbours about one unit apart. Empty if it is too large."""
    arrows: Sequence[Arrow]
    notes: Sequence[str]
    """What a picture cannot show, such as strata and starting counts."""

    def lines(self) -> list[str]:
        flows = [
            f"{_shown(arrow.source)} -> {_shown(arrow.target)}  {arrow.label}: {arrow.detail}"
            for arrow in self.arrows
            if arrow.detail
        ]
        return [*flows, *self.notes]


def diagram_of(experiment: Experiment) -> Diagram | None:
    """None for a model that is Python code, whose workings cannot be seen."""
    model, declared = experiment.model, experiment.entries["model"]
    if isinstance(model, CompartmentModel) and model is not declared:
        return _of_compartments(ModelSection.read(declared), model)
    return _of_network(model) if isinstance(model, NetworkModel) else None


def is_outside(box: str) -> bool:
    return box.startswith(OUTSIDE)


def _shown(box: str) -> str:
    return "(outside)" if is_outside(box) else box


def _of_compartments(section: ModelSection, model: CompartmentModel) -> Diagram:
    definition, arrows = model.subject.definition, list(_flows(section))
    starts = listed((f"{name} = {count}" for name, count in section.compartments.items()), 30)
    notes = [
        f"at {section.start}: {starts}",
        *(f"split by {axis.name}: {listed(axis.labels)}" for axis in definition.axes),
        *(f"{name} = {expression}" for name, expression in section.define.items()),
        *(
            f"{name} changes {one.changes}: {' '.join(one.effect)}"
            for name, one in section.interventions.items()
        ),
        *(
            f"{name} follows {one.of} after {one.delay} days, with probability {one.probability}"
            for name, one in section.outcomes.items()
        ),
        *(f"observed: {one.name} ~ {one.text}" for one in definition.observations),
    ]
    return Diagram(_in_columns(list(section.compartments), arrows), arrows, notes)


def _of_network(model: NetworkModel) -> Diagram:
    network = model.network
    graph, nodes = network.graph, network.nodes
    pairs = zip(graph.sources, graph.targets, strict=True)
    arrows = [Arrow(nodes[a], nodes[b]) for a, b in pairs if a < len(nodes)]
    firsts = listed(nodes[node] for node in graph.known[:-1]) or "none"
    if len(graph.candidates):
        firsts = f"one of {listed(nodes[node] for node in graph.candidates)}"
    ways = zip(("along an edge", "from outside"), network.transmission, strict=False)
    start, end = map(network.calendar.label, (graph.start, graph.end))
    notes = [
        f"{len(nodes):,} nodes and {len(arrows):,} one-way edges, followed from {start} to {end}",
        f"first cases: {firsts}",
        *(f"infection {way}: {rate.text}" for way, rate in ways),
        *(f"observed by {x.level.name}: {x.name} ~ {x.text}" for x in network.observations),
    ]
    is_small = max(len(arrows), len(nodes)) <= _MOST_EDGES_DRAWN
    return Diagram(_spread_out(nodes, arrows) if is_small else {}, arrows, notes)


def _spread_out(boxes: Sequence[str], arrows: Sequence[Arrow]) -> dict[str, Point]:
    """Distances follow the number of edges between boxes, as nearly as a plane allows."""
    graph = nx.Graph(arrow[:2] for arrow in arrows)
    graph.add_nodes_from(boxes)
    near = dict(nx.shortest_path_length(graph))
    apart = 1 + max(max(own.values()) for own in near.values())
    distances = {box: {other: near[box].get(other, apart) for other in boxes} for box in boxes}
    layout = nx.kamada_kawai_layout(graph, distances, scale=0.5 * len(boxes) ** 0.5)
    return {box: (float(x), float(y)) for box, (x, y) in layout.items()}


def _flows(section: ModelSection) -> Iterator[Arrow]:
    for name, transition in section.transitions.items():
        outside = f"{OUTSIDE} ({name})"
        rate = f"{transition.rate} {'a person' if transition.from_ else 'in all'}"
        rate += f", in {transition.stages} stages" * (transition.stages > 1)
        if isinstance(transition.to, dict):
            for target, share in transition.to.items():
                yield Arrow(transition.from_ or outside, target, name, f"{rate}, a share {share}")
        else:
            yield Arrow(transition.from_ or outside, transition.to or outside, name, rate)


def _in_columns(boxes: Sequence[str], arrows: Sequence[Arrow]) -> dict[str, Point]:
    """Left to right along the flow. An arrow that closes a loop, such as waning, runs back."""
    forward = nx.DiGraph()
    forward.add_nodes_from(boxes)
    inner = [arrow for arrow in arrows if arrow.source in boxes and arrow.target in boxes]
    for arrow in sorted(inner, key=lambda one: boxes.index(one.source) > boxes.index(one.target)):
        if not nx.has_path(forward, arrow.target, arrow.source):
            forward.add_edge(arrow.source, arrow.target)
    positions = {
        box: (float(column), (len(together) - 1) / 2 - row)
        for column, together in enumerate(nx.topological_generations(forward))
        for row, box in enumerate(together)
    }
    # Arrivals come from above and departures go below, fanned out if there are several.
    used: dict[tuple[str, int], int] = defaultdict(int)
    for source, target, *_ in arrows:
        for end, box, side in ((source, target, 1), (target, source, -1)):
            if end not in positions and box in positions:
                x, y = positions[box]
                positions[end] = x + 0.45 * used[box, side], y + 0.55 * side
                used[box, side] += 1
    return positions
