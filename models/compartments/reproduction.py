"""Reproduction numbers from the next-generation matrix (Diekmann, Heesterbeek and Roberts 2010)."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.compartments.definition import Channel, Definition, Reproduction
from epiarena.models.errors import InputError
from epiarena.models.expressions.evaluating import Evaluator
from epiarena.models.expressions.graph import (
    Node,
    Operation,
    Variable,
    draws_in,
    shape_of,
    size_of,
    variables_in,
    walk,
)

_FEW = 1e-4
"""The number infected that stands for "a few" in the derivative; exact where rates are linear."""


class _Roles(NamedTuple):
    infections: list[Channel]
    susceptible: set[Variable | None]
    totals: list[Node]
    """Those that include the susceptibles: the population, which infection does not change."""
    infectious: set[Variable]
    infected: list[Variable]


def require_computable(number: Reproduction, definition: Definition) -> None:
    """The matrix follows people, and would miss a route through anything that they shed."""
    roles = _roles(number, definition)
    apart = roles.infectious - roles.susceptible - set(roles.infected)
    for channel in definition.channels:
        fed = apart.intersection(branch.target for branch in channel.branches)
        if fed and channel.source is None and variables_in(channel.rate):
            cause = f"{channel.transition}, which has no 'from', also passes the infection on"
            raise InputError(f"cannot be worked out: {cause}")
    if number.susceptible:
        events = set(variables_in(number.susceptible)).difference(definition.stages)
        if events or draws_in(number.susceptible):
            raise InputError("cannot use events or draws", ["susceptible"])


def reproduction_number(
    number: Reproduction,
    definition: Definition,
    theta: Floats,
    times: Floats,
    state: Mapping[Node, Floats],
) -> Floats:
    """For each particle, given its row of `theta`, its time, and each stage's counts."""
    axes, particles = definition.axes, len(theta)
    size = size_of(axes)
    now = Evaluator(theta, times, state)
    infections, susceptible, totals, infectious, stages = _roles(number, definition)
    held: dict[Node, Floats] = {node: now(node) for node in totals}

    def entries(channel: Channel) -> Floats:
        """Where those who take a channel arrive, (particles, cells, stages)."""
        shares = np.zeros((particles, size, len(stages)))
        for branch in channel.branches:
            if branch.target in stages:
                shares[..., stages.index(branch.target)] += now.over(
                    branch.share, axes, particles
                ).T
        return shares

    # Minus the generator of one person's progress; its inverse is the time spent in each stage.
    occupied = Evaluator(theta, times, {x: np.maximum(n, _FEW) for x, n in state.items()})
    progress = np.zeros((particles, size, len(stages), len(stages)))
    for channel in definition.channels:
        if channel.source in stages:
            place, rate = (
                stages.index(channel.source),
                occupied.over(channel.rate, axes, particles).T,
            )
            progress[..., place, place] += rate
            progress[..., place] -= rate[..., None] * entries(channel)
    progress += np.finfo(float).tiny ** 0.5 * np.eye(len(stages))
    stays = np.linalg.solve(progress, np.stack([entries(c) for c in infections], axis=-1))

    def new_cases(stage: Variable | None = None, cell: int = 0) -> Floats:
        """(particles, cells, infections), with a few infected in one cell of one stage alone."""
        counts: dict[Node, Floats] = {x: np.zeros((*shape_of(axes), 1)) for x in stages}
        if stage:
            counts[stage].flat[cell] = _FEW
        at_risk: dict[Node, Floats] = {x: np.maximum(state[x], _FEW) for x in susceptible if x}
        evaluate = Evaluator(theta, times, {**state, **at_risk, **held, **counts})
        flows = []
        for channel in infections:
            people = now.over(number.susceptible or channel.source or channel.rate, axes, particles)
            # In an empty stratum I / N is NaN, and harmless.
            flows.append(np.where(people, evaluate.over(channel.rate, axes, particles), 0) * people)
        return np.transpose(flows)

    background = new_cases()
    matrix = np.zeros((particles, size, len(infections), size, len(infections)))
    for place, stage in enumerate(stages):
        for cell in range(size if stage in infectious else 0):
            caused = (new_cases(stage, cell) - background) / _FEW
            matrix[:, :, :, cell] += caused[..., None] * stays[:, None, None, cell, place]
    square = matrix.reshape(particles, size * len(infections), -1)
    return np.asarray(np.abs(np.linalg.eigvals(square)).max(axis=-1))


def _roles(number: Reproduction, definition: Definition) -> _Roles:
    infections = [c for c in definition.channels if c.transition in number.infections]
    susceptible = {channel.source for channel in infections}
    rates = [channel.rate for channel in infections]
    totals: list[Node] = [
        node
        for node in walk(*rates)
        if isinstance(node, Operation)
        and node.symbol == "+"
        and all(map(_is_linear, walk(node)))
        and not susceptible.isdisjoint(variables_in(node))
    ]
    infectious = {x for x in walk(*rates, stop=totals.__contains__) if isinstance(x, Variable)}
    infected = _infected_stages(definition, infections, infectious - susceptible)
    return _Roles(infections, susceptible, totals, infectious, infected)


def _is_linear(node: Node) -> bool:
    """Whether this one step does no more with counts than weigh them and add them up."""
    varying = [place for place, operand in enumerate(node.operands) if variables_in(operand)]
    if not varying or not isinstance(node, Operation):
        return True
    linear = {"*": len(varying) == 1, "/": varying == [0], "if": 0 not in varying}
    return node.symbol in ("+", "-") or linear.get(node.symbol, False)


def _infected_stages(
    definition: Definition, infections: Sequence[Channel], infectious: Collection[Variable | None]
) -> list[Variable]:
    """Those that lie on a way from being infected to being infectious."""
    susceptible = {channel.source for channel in infections}
    moves = [
        (channel.source, branch.target)
        for channel in definition.channels
        for branch in channel.branches
        if channel.source not in susceptible and branch.target not in susceptible
    ]
    after = {branch.target for channel in infections for branch in channel.branches}
    before = set(infectious)
    for _ in definition.stages:
        after |= {target for source, target in moves if source and source in after}
        before |= {source for source, target in moves if target and target in before}
    return [stage for stage in definition.stages if stage in after & before]
