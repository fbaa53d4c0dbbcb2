"""Small Markov chains written by hand, and their likelihoods from dense matrices."""

from itertools import pairwise, product

import numpy as np
from scipy import linalg, stats

from epiarena.models.data import Cell, Data
from epiarena.models.interface import Capability, Chain, Leg, Model
from epiarena.models.space import Parameter, Space


class Toy(Model, Chain):
    """`rates(states, theta, time)` lists a column an event; `densities(states, theta, y)` too."""

    simulator, is_random = "by hand", True

    def __init__(self, priors, start, changes, rates, densities, times, values, **more):
        self.space = Space(Parameter(Cell(name), prior) for name, prior in priors.items())
        values = np.array(values, float).reshape(len(times), -1)
        columns = tuple(Cell(f"y{column}") for column in range(values.shape[1]))
        self.data = Data(np.array(times, float), columns, values)
        self.changes = np.array(changes)
        self.sources = np.where(self.changes.min(axis=1) < 0, self.changes.argmin(axis=1), -1)
        self.variables = tuple(Cell(f"x{column}") for column in range(self.changes.shape[1]))
        self.events = tuple(Cell(f"event{event}") for event in range(len(changes)))
        self._start, self._rates, self._densities = start, rates, densities
        self.step, self.pieces, self.cleared, self.fading, self.ceiling = None, 1, [], None, None
        vars(self).update(more)

    def lacks(self, capability):
        return None if capability is Capability.CHAIN else "it is only a chain"

    def chain(self):
        return self

    def initial(self, theta):
        chances = self._start(theta) if callable(self._start) else {self._start: 1.0}
        return np.array(list(chances), np.int64), np.array(list(chances.values()))

    def legs(self, row):
        times = np.linspace(*np.append(0, self.data.times)[row : row + 2], self.pieces + 1)
        cleared = [self.cleared] + [[]] * (self.pieces - 1)
        return [
            Leg(*ends, np.array(c, int)) for ends, c in zip(pairwise(times), cleared, strict=True)
        ]

    def rates(self, states, theta, time):
        columns = self._rates(states.T, theta, time)
        return np.stack([np.broadcast_to(c, len(states)) for c in columns], axis=1).astype(float)

    def log_densities(self, states, theta, row):
        values = self.data.values[row]
        with np.errstate(divide="ignore"):
            densities = np.stack(self._densities(states.T, theta, np.nan_to_num(values)), axis=1)
        return np.where(np.isnan(values), 0, densities)

    def log_ceiling(self, theta, row):
        return self.ceiling(self.data.values[row]) if self.ceiling else 0.0

    def decay(self, states, theta, time):
        return self.fading(states.T, theta) if self.fading else None


def dense_log_likelihood(toy, theta, most):
    """The forward algorithm on every state with counts up to `most`, dropping nothing else."""
    theta = np.array(theta, float)
    states = np.array(list(product(*(range(top + 1) for top in most))))
    index = {tuple(state): number for number, state in enumerate(states)}
    mass, total = np.zeros(len(states)), 0.0
    for state, chance in zip(*toy.initial(theta), strict=True):
        mass[index[tuple(state)]] += chance
    for row in range(len(toy.data.times)):
        for leg in toy.legs(row):
            cleared = states.copy()
            cleared[:, leg.cleared] = 0
            mass = np.bincount([index[tuple(state)] for state in cleared], mass, len(states))
            matrix = _exponential if toy.step is None else _one_step
            mass = mass @ matrix(toy, theta, states, index, leg)
        mass = mass * np.exp(toy.log_densities(states, theta, row).sum(axis=1))
        total += np.log(mass.sum())
        mass /= mass.sum()
    return total


def _exponential(toy, theta, states, index, leg):
    rates, decay = toy.rates(states, theta, leg.start), toy.decay(states, theta, leg.start)
    generator = -np.diag(rates.sum(axis=1) + (0 if decay is None else decay))
    for origin, event in np.argwhere(rates):
        if (target := index.get(tuple(states[origin] + toy.changes[event]))) is not None:
            generator[origin, target] += rates[origin, event]
    return linalg.expm(generator * (leg.end - leg.start))


def _one_step(toy, theta, states, index, leg, most_arrivals=12):
    matrix = np.zeros((len(states), len(states)))
    expected = toy.rates(states, theta, leg.start) * (leg.end - leg.start)
    for origin, state in enumerate(states):
        tops = [most_arrivals if source < 0 else state[source] for source in toy.sources]
        counts = np.array(list(product(*(range(top + 1) for top in tops))))
        arrivals = toy.sources < 0
        chances = stats.poisson.pmf(counts[:, arrivals], expected[origin, arrivals]).prod(axis=1)
        for source in set(toy.sources[~arrivals]):
            exits, people = toy.sources == source, state[source]
            if (hazard := expected[origin, exits].sum()) == 0:
                chances *= ~counts[:, exits].any(axis=1)
                continue
            stay = np.exp(-hazard / people)
            shares = np.append(expected[origin, exits] / hazard * (1 - stay), stay)
            outcomes = np.column_stack([counts[:, exits], people - counts[:, exits].sum(axis=1)])
            chances *= stats.multinomial.pmf(outcomes, people, shares)
        for reached, chance in zip(state + counts @ toy.changes, chances, strict=True):
            if tuple(reached) in index:
                matrix[origin, index[tuple(reached)]] += chance
    return matrix
