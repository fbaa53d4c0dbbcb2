"""A compartment model as a Markov chain on whole numbers, evaluated with NumPy."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from epiarena.models.arrays import Floats, Ints
from epiarena.models.calendar import INSTANT
from epiarena.models.compartments.compiler.flows import events_of
from epiarena.models.compartments.definition import Guard, cells
from epiarena.models.compartments.engine import Subject
from epiarena.models.compartments.listed_draws import listed_draws
from epiarena.models.compartments.schedule import schedule
from epiarena.models.compartments.tallies import Tallies
from epiarena.models.expressions.evaluating import Evaluator
from epiarena.models.expressions.graph import (
    Node,
    breaks_in,
    shape_of,
    size_of,
    variables_in,
)
from epiarena.models.interface import Chain, Leg
from epiarena.models.kernels.families import FAMILIES, log_density


class CompartmentChain(Chain):
    def __init__(self, subject: Subject) -> None:
        self._subject, self._definition = subject, subject.definition
        definition, axes = subject.definition, subject.definition.axes
        self._tallies = tallies = Tallies(definition)
        self._arguments = [tallies.arguments(each) for each in definition.observations]
        self._events = events_of(definition, tallies)
        self._schedule = schedule(definition, subject.dynamics, subject.sampling, np.empty(0))

        counted = [x for window in subject.sampling.opens for x in tallies.in_window(window)]
        size = size_of(axes)
        self._columns = {
            variable: np.arange(place * size, (place + 1) * size)
            for place, variable in enumerate([*definition.stages, *counted])
        }
        self.variables = tuple(cell for x in self._columns for cell in cells(x.name, axes))
        self.events = tuple(c for x in self._events for c in cells(x.channel.transition, axes))
        self.step = subject.dynamics.step
        rates = definition.rate_nodes()
        self.steady = not len(breaks_in(*rates)) and not definition.rates_vary_smoothly()
        self.changes = np.zeros((len(self.events), len(self.variables)), np.int64)
        self.sources = np.full(len(self.events), -1)
        for number, event in enumerate(self._events):
            own = np.arange(number * size, (number + 1) * size)
            for variable, change in event.changes:
                self.changes[own, self._columns[variable]] += change
            if event.channel.source:
                self.sources[own] = self._columns[event.channel.source]

    def initial(self, theta: Floats) -> tuple[Ints, Floats]:
        definition, start = self._definition, self._subject.dynamics.start + 2 * INSTANT
        drawn, chances = listed_draws(definition.start_nodes(), theta, start)
        evaluate, count = Evaluator(theta[None], start, drawn), len(chances)
        self._check([*definition.start_guards, *definition.whole_guards], evaluate, theta, count)
        counts = np.stack(
            [evaluate.over(x, definition.axes, count) for x in definition.start_nodes()]
        )
        # As the simulators round: by largest remainder, and of equal ones the last first.
        rank = np.argsort(np.argsort(counts % 1, axis=0, kind="stable")[::-1], axis=0)
        counts = np.floor(counts) + (rank < np.rint((counts % 1).sum(axis=0)))
        states = np.zeros((count, len(self.variables)), np.int64)
        for compartment, values in zip(definition.compartments.values(), counts, strict=True):
            if compartment.stages[0] in self._columns:
                states[:, self._columns[compartment.stages[0]]] = values.T
        distinct, which = np.unique(states, axis=0, return_inverse=True)
        return distinct, np.asarray(np.bincount(which.ravel(), chances), float)

    def legs(self, row: int) -> Sequence[Leg]:
        first, last = self._schedule.row_ends[row : row + 2]
        legs, nothing = [], np.empty(0, np.int64)
        for leg in self._schedule.legs[max(first, 1) : last]:
            cleared = [
                self._columns[tally]
                for bit, window in enumerate(self._subject.sampling.opens)
                for tally in self._tallies.in_window(window)
                if leg["opens"] >> bit & 1
            ]
            edges = np.linspace(leg["start"], leg["end"], max(leg["steps"], 1) + 1).tolist()
            for start, end in itertools.pairwise(edges):
                legs.append(Leg(start, end, np.concatenate([nothing, *cleared])))
                cleared = []
        return legs

    def rates(self, states: Ints, theta: Floats, time: float) -> Floats:
        evaluate = self._evaluator(states, theta, time + 2 * INSTANT)
        axes, count = self._definition.axes, len(states)
        rates = np.empty((len(self._events), size_of(axes), count))
        for number, event in enumerate(self._events):
            rates[number] = evaluate.over(event.rate, axes, count)
        channels = self._definition.channels
        guards = [guard for channel in channels for guard in channel.share_guards]
        if rates.size and not (rates.min() >= 0 and rates.max() < np.inf):
            guards += [channel.guard for channel in channels]
        self._check(guards, evaluate, theta, count)
        return np.ascontiguousarray(rates.reshape(len(self.events), count).T)

    def log_densities(self, states: Ints, theta: Floats, row: int) -> Floats:
        data = self._subject.sampling.data
        evaluate = self._evaluator(states, theta, data.calendar.as_read(data.times[row]))
        densities, column = np.zeros((len(states), len(data.columns))), 0
        for observation, nodes in zip(self._definition.observations, self._arguments, strict=True):
            arguments = [evaluate.over(node, observation.axes, len(states)) for node in nodes]
            for given in zip(*arguments, strict=True):
                if not np.isnan(observed := data.values[row, column]):
                    densities[:, column] = log_density(observation.family, observed, *given)
                if np.isnan(densities[:, column]).any():
                    cause = f"for {data.describe(row, column)}, {observation.demand}"
                    raise self._subject.space.fault(cause, theta)
                column += 1
        return densities

    def log_ceiling(self, theta: Floats, row: int) -> float:
        data = self._subject.sampling.data
        evaluate = Evaluator(theta[None], data.calendar.as_read(data.times[row]))
        ceiling, column = 0.0, 0
        for observation, nodes in zip(self._definition.observations, self._arguments, strict=True):
            observed = data.values[row, column : (column := column + size_of(observation.axes))]
            if (seen := ~np.isnan(observed)).any():
                spreads = [
                    None if variables_in(x) else evaluate.over(x, observation.axes, 1)[seen, 0]
                    for x in nodes[1:]
                ]
                ceiling += _log_ceiling(observation.family, observed[seen], spreads)
        return ceiling

    def _evaluator(self, states: Ints, theta: Floats, time: float | Floats) -> Evaluator:
        shape = (*shape_of(self._definition.axes), len(states))
        counts = np.ascontiguousarray(states.T, float)
        given: dict[Node, Floats] = {
            x: counts[c[0] : c[-1] + 1].reshape(shape) for x, c in self._columns.items()
        }
        return Evaluator(theta[None], time, given)

    def _check(self, guards: list[Guard], evaluate: Evaluator, theta: Floats, count: int) -> None:
        for guard in guards if count else ():
            values = evaluate(guard.node)
            if fault := guard.fault(values.reshape(-1, values.shape[-1])):
                raise self._subject.space.fault(fault, theta)


def _log_ceiling(family: str, observed: Floats, spreads: list[Floats | None]) -> float:
    """The density with its centre on the data. A spread is None if it depends on the state."""
    known = [spread for spread in spreads if spread is not None]
    if len(known) == len(spreads) and family in ("poisson", "negbinomial", "normal", "lognormal"):
        centre = np.log(observed) if family == "lognormal" else observed
        return float(log_density(family, observed, centre, *known).sum())
    if family == "negbinomial":  # It is a mixture of Poisson distributions.
        return float(scipy.stats.poisson.logpmf(observed, observed).sum())
    return 0.0 if FAMILIES[family].counts or family == "exact" else np.inf
