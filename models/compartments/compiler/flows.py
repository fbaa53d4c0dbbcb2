"""Flows, the channels' total rates: what the ODE integrates, and events are drawn from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.compartments.compiler.program import Program
from epiarena.models.compartments.definition import STEP, Channel, Definition
from epiarena.models.compartments.simulators.codes import Phase
from epiarena.models.compartments.tallies import Tallies
from epiarena.models.expressions.algebra import apply
from epiarena.models.expressions.graph import Node, Variable, size_of


class Event(NamedTuple):
    """One branch of one channel."""

    channel: Channel
    target: Variable | None
    rate: Node
    changes: list[tuple[Variable, int]]


def flow_of(channel: Channel) -> Node:
    return apply("*", channel.rate, channel.source) if channel.source else channel.rate


def events_of(definition: Definition, tallies: Tallies) -> list[Event]:
    events = []
    for channel in definition.channels:
        flow = flow_of(channel)
        for branch in channel.branches:
            ends = [(channel.source, -1), (branch.target, 1)]
            changes = [(stage, change) for stage, change in ends if stage]
            changes += [(tally, 1) for tally in tallies.of(channel.events)]
            rate = flow if len(channel.branches) == 1 else apply("*", flow, branch.share)
            events.append(Event(channel, branch.target, rate, changes))
    return events


def upstream_first(channels: Sequence[Channel]) -> list[Channel]:
    """Each channel after those that feed its source; in a cycle, in the order declared."""
    ordered, left = [], list(channels)
    while left:
        fed = {branch.target for channel in left for branch in channel.branches} - {None}
        source = next((channel for channel in left if channel.source not in fed), left[0]).source
        ordered += [channel for channel in left if channel.source is source]
        left = [channel for channel in left if channel.source is not source]
    return ordered


def write_events(program: Program, definition: Definition, tallies: Tallies) -> tuple[range, Ints]:
    """Returns the rows of the flows, and each event's effects as (flow, row, change)."""
    events, axes = events_of(definition, tallies), definition.axes
    rows, _ = _write_flows(program, definition, [(event.channel, event.rate) for event in events])
    effects = [
        (number * size_of(axes) + cell, program.store(variable) + cell, change)
        for number, event in enumerate(events)
        for cell in range(size_of(axes))
        for variable, change in event.changes
    ]
    return rows, np.array(effects, np.int64).reshape(-1, 3)


def write_ode(
    program: Program,
    definition: Definition,
    tallies: Tallies,
    moving: Sequence[Variable],
    is_adaptive: bool,
) -> tuple[range, int]:
    """Returns the rows of the flows, and the first row of the state's copy."""
    channels = upstream_first([x for each in definition.channels for x in _steady_shares(each)])
    rows, flows = _write_flows(program, definition, [(each, flow_of(each)) for each in channels])
    content: dict[Variable, Node] = {variable: Variable(variable.axes, "") for variable in moving}
    base = program.place(*content.values())
    program.begin(Phase.MOVE)
    for channel, flow in zip(channels, flows, strict=True):
        amount = apply("*", flow, STEP)
        if channel.source:
            # A fixed step may be too long for the rate, and must not take more than there is.
            amount = amount if is_adaptive else apply("min", amount, content[channel.source])
            content[channel.source] = apply("-", content[channel.source], amount)
        for branch in channel.branches:
            if branch.target:
                part = amount if len(channel.branches) == 1 else apply("*", amount, branch.share)
                content[branch.target] = apply("+", content[branch.target], part)
        for tally in tallies.of(channel.events):
            content[tally] = apply("+", content[tally], amount)
    if is_adaptive:
        content = {variable: apply("max", value, 0) for variable, value in content.items()}
    program.assign(list(content.items()), definition.axes)
    return rows, base


def _steady_shares(channel: Channel) -> list[Channel]:
    """A branch whose share changes within a step needs a flow of its own."""
    if not any(branch.share.live for branch in channel.branches):
        return [channel]
    return [
        replace(channel, rate=apply("*", channel.rate, branch.share), branches=(branch,))
        for branch in channel.branches
    ]


def _write_flows(
    program: Program, definition: Definition, values: Sequence[tuple[Channel, Node]]
) -> tuple[range, list[Variable]]:
    flows = [Variable(definition.axes, channel.transition) for channel, _ in values]
    rows = range(program.place(*flows), program.row_count)
    program.begin(Phase.RATES)
    program.check(*(guard for channel, _ in values for guard in channel.share_guards))
    program.assign([(flow, x) for flow, (_, x) in zip(flows, values, strict=True)], definition.axes)
    program.begin(Phase.VERIFY)
    for flow, (channel, _) in zip(flows, values, strict=True):
        program.check(replace(channel.guard, node=flow))
    return rows, flows
