"""Slow, plain NumPy twins of the compiled simulators, for models whose parameters are all fixed.

Each returns the counts of all compartments' cells at time `end`, as (runs, cells).
"""

import numpy as np

from epiarena.models.expressions.evaluating import Evaluator
from epiarena.models.expressions.graph import shape_of


class Twin:
    def __init__(self, model, runs):
        self.definition, self.runs = model.subject.definition, runs
        self.axes, self.stages = self.definition.axes, self.definition.stages
        start = Evaluator(np.empty((1, 0)), 0)
        self.state = np.zeros((len(self.stages), int(np.prod(shape_of(self.axes))), runs))
        for compartment in self.definition.compartments.values():
            self.state[self.place(compartment.stages[0])] = self.cells(start, compartment.initial)

    def place(self, stage):
        return self.stages.index(stage)

    def cells(self, evaluate, node):
        return evaluate.over(node, self.axes, self.runs)

    def moves(self, state, time):
        """(source, target, rate per person) of every branch of every channel."""
        counts = state.reshape(len(self.stages), *shape_of(self.axes), self.runs)
        evaluate = Evaluator(
            np.empty((1, 0)), time + 1e-9, dict(zip(self.stages, counts, strict=True))
        )
        return [
            (
                channel.source and self.place(channel.source),
                branch.target and self.place(branch.target),
                self.cells(evaluate, channel.rate) * self.cells(evaluate, branch.share),
            )
            for channel in self.definition.channels
            for branch in channel.branches
        ]

    def flows(self, state, moves):
        return np.array(
            [rate * (1 if source is None else state[source]) for source, _, rate in moves]
        )

    def change(self, moves, amounts):
        change = np.zeros_like(self.state)
        for (source, target, _), amount in zip(moves, amounts, strict=True):
            if source is not None:
                change[source] -= amount
            if target is not None:
                change[target] += amount
        return change

    def counts(self):
        groups = [[*map(self.place, c.stages)] for c in self.definition.compartments.values()]
        return np.concatenate([self.state[group].sum(axis=0) for group in groups]).T


def fixed_steps(model, runs, step, end, rng):
    twin = Twin(model, runs)
    for number in range(round(end / step)):
        moves = twin.moves(twin.state, number * step)
        amounts = [rng.poisson(rate * step) if source is None else 0 for source, _, rate in moves]
        for stage in range(len(twin.stages)):
            exits = [place for place, (source, _, _) in enumerate(moves) if source == stage]
            if exits:
                rates = np.stack([moves[place][2] for place in exits], axis=-1)
                total = rates.sum(axis=-1, keepdims=True)
                leave = -np.expm1(-total * step) * rates / np.maximum(total, 1e-300)
                chances = np.concatenate([leave, np.exp(-total * step)], axis=-1)
                drawn = rng.multinomial(twin.state[stage].astype(int), chances)
                for number, place in enumerate(exits):
                    amounts[place] = drawn[..., number]
        twin.state += twin.change(moves, amounts)
    return twin.counts()


def events(model, runs, stops, rng):
    """`stops` are the times at which rates switch, and then the end."""
    twin, begun = Twin(model, runs), 0.0
    for stop in stops:
        now = np.full(runs, begun, float)
        while (now < stop).any():
            moves = twin.moves(twin.state, begun)
            flows = twin.flows(twin.state, moves)
            with np.errstate(divide="ignore"):
                waits = rng.exponential(size=flows.shape) / flows
            first = waits.min(axis=(0, 1))
            now += first
            twin.state += twin.change(moves, (waits == first) & (now < stop))
        begun = stop
    return twin.counts()


def runge_kutta(model, step, end):
    twin = Twin(model, 1)

    def slope(state, time):
        moves = twin.moves(state, time)
        return twin.change(moves, twin.flows(state, moves))

    for number in range(round(end / step)):
        first = slope(twin.state, number * step)
        second = slope(twin.state + step / 2 * first, number * step)
        third = slope(twin.state + step / 2 * second, number * step)
        fourth = slope(twin.state + step * third, number * step)
        twin.state += step / 6 * (first + 2 * second + 2 * third + fourth)
    return twin.counts()
