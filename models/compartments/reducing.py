"""Doing less: dropping what cannot affect an output, and separating strata that never meet."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from epiarena.models.compartments.definition import Branch, Channel, Definition, Outcome
from epiarena.models.expressions.algebra import added
from epiarena.models.expressions.graph import (
    Axis,
    Fitted,
    Known,
    Node,
    Variable,
    draws_in,
    rewriter,
    variables_in,
    walk,
)


def pruned(definition: Definition, outputs: Iterable[Node] = ()) -> Definition:
    """Only what can affect the observations or `outputs`. People who leave that are forgotten."""
    needed = set(variables_in(*definition.observed_nodes(), *outputs))

    def moves_needed(channel: Channel) -> bool:
        touched = (channel.source, channel.events, *(b.target for b in channel.branches))
        return not needed.isdisjoint(touched)

    def is_needed(outcome: Outcome) -> bool:
        return outcome.events in needed or outcome.staying in needed

    size = -1
    while size < len(needed):
        size = len(needed)
        for outcome in filter(is_needed, definition.outcomes):
            needed.update([outcome.source], variables_in(outcome.probability))
        for channel in filter(moves_needed, definition.channels):
            needed.update(filter(None, [channel.source]), variables_in(*channel.nodes()))

    return replace(
        definition,
        stages=tuple(stage for stage in definition.stages if stage in needed),
        channels=tuple(_confined(c, needed) for c in definition.channels if moves_needed(c)),
        outcomes=tuple(
            replace(outcome, staying=outcome.staying if outcome.staying in needed else None)
            for outcome in filter(is_needed, definition.outcomes)
        ),
    )


def _confined(channel: Channel, needed: set[Variable]) -> Channel:
    """The branches that lead nowhere needed become one, and the last, which costs no draw."""
    branches = [branch for branch in channel.branches if branch.target in needed]
    if lost := [branch.share for branch in channel.branches if branch.target not in needed]:
        branches.append(Branch(None, added(lost)))
    return replace(channel, branches=tuple(branches))


def uncoupled_axes(definition: Definition) -> list[Axis]:
    """The strata across which nothing is summed, mixed, observed or drawn together."""
    nodes = list(walk(*definition.start_nodes(), *definition.running_nodes()))
    crossed = {getattr(node, "axis", None) for node in nodes}
    splits = [draw.axes for draw in draws_in(*nodes)]
    splits += [observation.axes for observation in definition.observations]
    return [
        axis
        for axis in definition.axes
        if len(axis) > 1 and axis not in crossed and all(axis in axes for axes in splits)
    ]


def restricted(definition: Definition, axis: Axis, index: int) -> Definition:
    """The model at one label of an uncoupled stratum, with nothing to report."""
    narrow = Axis(axis.name, (axis.labels[index],), axis.rank)

    def narrowed(node: Node) -> Node:
        if axis not in node.axes:
            return node
        position = node.axes.index(axis)
        if isinstance(node, Known):
            node = replace(node, values=node.values.take([index], 1 + position))
        if isinstance(node, Fitted):
            columns, fixed = (
                node.columns.take([index], position),
                node.fixed.take([index], position),
            )
            node = replace(node, columns=columns, fixed=fixed)
        return replace(node, axes=convert(node.axes))

    rewrite = rewriter(narrowed)

    def convert(value: Any) -> Any:
        if isinstance(value, Node):
            return rewrite(value)
        if isinstance(value, Axis):
            return narrow if value is axis else value
        if isinstance(value, tuple):
            return tuple(map(convert, value))
        if isinstance(value, dict):
            return {key: convert(entry) for key, entry in value.items()}
        if is_dataclass(value) and not isinstance(value, type):
            return replace(
                value, **{f.name: convert(getattr(value, f.name)) for f in fields(value)}
            )
        return value

    part: Definition = convert(replace(definition, variables={}, reproduction={}))
    return part
