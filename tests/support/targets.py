"""Models whose log-likelihood is a formula, split by subpopulation or not."""

import numpy as np

from epiarena.models.data import Cell, Data, cells_of
from epiarena.models.interface import Capability, Model
from epiarena.models.meter import count_simulations
from epiarena.models.priors import Normal, Uniform
from epiarena.models.space import Parameter, Space

FLAT = Uniform(-30, 30)


class Formula(Model):
    """`function(theta, rng)` gives each column's log-likelihood, (runs, columns)."""

    simulator = "a formula"

    def __init__(self, function, parameters, columns=None, ode=None):
        columns = tuple(columns or [Cell("y")])
        self.function, self.ode, self.is_random = function, ode, ode is not None
        self.space = Space(parameters)
        self.data = Data(np.ones(1), columns, np.zeros((1, len(columns))))

    def lacks(self, capability):
        return None if capability in (Capability.SCORE, Capability.ODE) else "it is a formula"

    def score(self, theta, key):
        assert ((theta >= self.space.low) & (theta <= self.space.high)).all()
        count_simulations(len(theta))
        rng = np.random.default_rng(key) if self.is_random else None
        return self.function(theta, rng).reshape(len(theta), -1)

    def deterministic(self):
        return self.ode or self


def places(variable, count):
    return cells_of(variable, ["subpop"], {"subpop": [f"{i:02}" for i in range(count)]})


def local(variable, count, prior=FLAT, start=None):
    return [Parameter(cell, prior, start) for cell in places(variable, count)]


def shared(variable, prior=FLAT, start=None):
    return [Parameter(Cell(variable), prior, start)]


def independent_normals(count):
    parameters = local("x", count, start=Normal(0, 1))
    return Formula(lambda x, _: -(x**2) / 2, parameters, places("y", count))
