"""Small compartment models that between them use all that can be followed event by event."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import softmax

from epiarena.methods.exact.likelihood import exact_likelihood
from epiarena.methods.run import Stream
from epiarena.models.build import build_model

MISSING = np.nan


def outbreak(compartments, transitions, parameters, observations, data, tables=None, **model):
    """`transitions` are (from, to, rate) or mappings, and `data` has the column `time`."""
    moves = {
        name: move
        if isinstance(move, dict)
        else dict(zip(("from", "to", "rate"), move, strict=True))
        for name, move in transitions.items()
    }
    declaration = {
        "model": {"compartments": compartments, "transitions": moves, "start": 0, **model},
        "tables": tables or {},
        "parameters": parameters,
        "observations": observations,
        "data": {"file": pd.DataFrame(data), "time": "time"},
    }
    return build_model(declaration, ".")


def sir(observation, values, susceptible=15, rate="beta * I / 16", **model):
    """The first value is read at the start, and the rest at each whole time."""
    return outbreak(
        {"S": susceptible, "I": 2, "R": 0},
        {"infection": ("S", "I", rate), "removal": ("I", "R", "gamma")},
        {"beta": "uniform(0.3, 4)", "gamma": "loguniform(0.1, 2)"},
        {"y": observation},
        {"time": np.arange(len(values)), "y": values},
        **model,
    )


def noisy_prevalence():
    return sir("poisson(I)", [1, 4, MISSING, 8, 3, MISSING, 1, 0])


def exact_prevalence():
    return sir("exact(I)", [2, 4, 6, MISSING, 3, 2, 2])


def exact_incidence():
    return sir("exact(removal)", [MISSING, 1, 2, 4, 3, 1, 1])


def staged_and_branched():
    """Counts over windows, an absent row, and a rate that changes between two rows."""
    onset = {"from": "E", "to": {"I": 0.7, "R": 0.3}, "rate": "sigma", "stages": 2}
    return outbreak(
        {"S": 7, "E": 0, "I": 2, "R": 0},
        {"infection": ("S", "E", "beta * I / 9"), "onset": onset, "removal": ("I", "R", 0.4)},
        {"beta": "uniform(0.3, 5)", "sigma": "uniform(0.3, 3)"},
        {"cases": "binomial(onset, 0.8)"},
        {"time": [1, 2, 3, 5, 6], "cases": [1, 3, 1, 1, 0]},
        interventions={"closure": {"changes": "beta", "from": 1.4, "multiply": 0.4}},
    )


def two_towns():
    """Strata that meet, reinfection, and a parameter of the observations."""
    return outbreak(
        {"S": 5, "I": 1},
        {"infection": ("S", "I", "beta * (near @ I) / 6"), "recovery": ("I", "S", 0.6)},
        {"beta": "uniform(0.2, 4)", "rho": "beta(4, 2)"},
        {"y": "binomial(I, rho)"},
        {"time": [1, 2, 3, 4], "y[a]": [1, 3, 2, 4], "y[b]": [0, MISSING, 2, 3]},
        tables={
            "near": {"matrix": "town", "values": {"a": {"a": 1, "b": 0.1}, "b": {"a": 0.4, "b": 1}}}
        },
        strata={"town": ["a", "b"]},
    )


def unknown_start():
    """A random start whose mean is fitted, and arrivals from outside."""
    return outbreak(
        {"I": "binomial(8, seeded)"},
        {"arrival": {"to": "I", "rate": 0.5}, "removal": {"from": "I", "rate": "gamma"}},
        {"seeded": "uniform(0, 1)", "gamma": "uniform(0.1, 1.5)"},
        {"y": "exact(I)"},
        {"time": [0.5, 1, 2, 4], "y": [5, 4, 3, 1]},
    )


# From `posterior_by_quadrature`.
POSTERIORS = {
    noisy_prevalence: {"beta": (2.3652, 0.8738), "gamma": (0.5714, 0.1938)},
    exact_prevalence: {"beta": (1.9120, 0.9287), "gamma": (0.5661, 0.1965)},
    exact_incidence: {"beta": (2.4121, 0.8542), "gamma": (0.3274, 0.1864)},
    staged_and_branched: {"beta": (3.4007, 0.9852), "sigma": (1.5881, 0.6698)},
    two_towns: {"beta": (2.1892, 0.8025), "rho": (0.6449, 0.1365)},
    unknown_start: {"seeded": (0.7241, 0.1771), "gamma": (0.6591, 0.2680)},
}


def posterior_by_quadrature(model, nodes=16):
    """The forward algorithm's likelihood, integrated over the quantiles of two priors."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    theta = model.space.quantile(np.array(list(product((points + 1) / 2, repeat=2))))
    logliks = [exact_likelihood(model, point, Stream(0)).loglik for point in theta]
    weights = softmax(logliks + np.log(np.outer(weights, weights).ravel()))
    mean = weights @ theta
    sd = np.sqrt(weights @ (theta - mean) ** 2)
    return dict(zip(model.space.names, zip(mean, sd, strict=True), strict=True))
