"""Small declared models, and reading their paths."""

import numpy as np
import pandas as pd

from epiarena.models.build import build_model

NO_THETA = np.empty((1, 0))


def sir(parameters=None, observations=None, data=None, tables=None, **model):
    """An SIR epidemic among 100, with whichever entries are given in place of the usual ones."""
    declaration = {
        "model": {
            "compartments": {"S": 95, "I": 5, "R": 0},
            "transitions": {
                "infection": {"from": "S", "to": "I", "rate": "beta * I / 100"},
                "recovery": {"from": "I", "to": "R", "rate": "gamma"},
            },
            **model,
        },
        "parameters": {"beta": 1.5, "gamma": 0.5, **(parameters or {})},
        "tables": tables or {},
    }
    if observations:
        declaration |= {"observations": observations, "data": {"time": "time", **data}}
    return build_model(declaration, ".")


def rows(**columns):
    """The `data` section for these columns."""
    return {"file": pd.DataFrame(columns)}


def trickle(observations, data, **model):
    """An ODE in which exactly ten people arrive in each unit of time."""
    arrivals = {"arrival": {"to": "X", "rate": 10}}
    model = {"compartments": {"X": 0}, "transitions": arrivals, "dynamics": "ode", **model}
    return sir(None, observations, data, **model)


def histories(model, runs=1, until=None, theta=NO_THETA, key=1, variables=None):
    """Each cell's values by name, as (runs, times)."""
    paths = model.paths(np.repeat(theta, runs, axis=0), key, variables, until)
    return {cell.name: paths.values[..., place] for place, cell in enumerate(paths.cells)}


def errors_apart(first, second):
    """The standard errors between two samples' means, and between their variances."""

    def apart(a, b):
        error = np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
        return np.abs(a.mean(axis=0) - b.mean(axis=0)) / np.maximum(error, 1e-9)

    spreads = ((sample - sample.mean(axis=0)) ** 2 for sample in (first, second))
    return max(apart(first, second).max(), apart(*spreads).max())
