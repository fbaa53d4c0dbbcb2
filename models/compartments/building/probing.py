"""Trying a definition at a few points of its prior, so that mistakes are refused before any run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.compartments.definition import Definition, Observation
from epiarena.models.errors import InputError
from epiarena.models.expressions.evaluating import Evaluator
from epiarena.models.expressions.graph import Node, breaks_in
from epiarena.models.kernels.families import mean as mean_of
from epiarena.models.space import Space

PROBES = 4


def probe(definition: Definition, space: Space, start: float, is_random: bool) -> None:
    """Refuse what fails at every point tried. What fails at only some is caught when it does."""
    points = space.quantile(np.random.default_rng(0).uniform(0.2, 0.8, (PROBES, len(space))))
    at_start = [*definition.start_guards, *(definition.whole_guards if is_random else ())]
    running = {g: None for c in definition.channels for g in (c.guard, *c.share_guards)}
    running |= {outcome.guard: None for outcome in definition.outcomes}
    for guard in (guard for guard in [*at_start, *running] if not guard.node.live):
        times = _times([guard.node], start)[: 1 if guard in at_start else None]
        trials = (Evaluator(point[None], times) for point in points)
        faults = [guard.fault(x.over(guard.node, guard.node.axes, len(times))) for x in trials]
        if all(faults):
            raise InputError(str(faults[0]), guard.place)
    for observation in definition.observations:
        if all(_invalid_arguments(observation, points, start)):
            raise InputError(observation.demand, ["observations", observation.name])


def _invalid_arguments(observation: Observation, points: Floats, start: float) -> Iterator[bool]:
    """Every family accepts 1 for an argument that depends on the state, but for uniform's ends."""
    times = _times(list(observation.arguments), start)
    for point in points:
        evaluate = Evaluator(point[None], times)
        arguments = [
            np.ones(1) if node.live else evaluate.over(node, observation.axes, len(times))
            for node in observation.arguments
        ]
        is_invalid = np.isnan(mean_of(observation.family, *arguments)).any()
        yield bool(is_invalid) and observation.family != "uniform"


def _times(nodes: list[Node], start: float) -> Floats:
    """The start, and each later time at which one of the nodes changes."""
    return np.union1d(start, np.maximum(breaks_in(*nodes), start))
