"""A tiny outbreak that suits every method, and settings with which each is over quickly."""

from functools import cache

import pandas as pd

from epiarena import Experiment

ENTRIES = {
    "name": "tiny",
    "model": {
        "compartments": {"S": 18, "I": 2, "R": 0},
        "transitions": {
            "infection": {"from": "S", "to": "I", "rate": "beta * I / N"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
    },
    "parameters": {"N": 20, "beta": "uniform(0.5, 3)", "gamma": "uniform(0.2, 1)"},
    "observations": {"ill": "negbinomial(mean=I, size=20)"},
}
DATA = pd.DataFrame({"day": [1, 2, 3, 4], "ill": [4, 8, 7, 3]})

_CHAINS = {"particles": 32, "chains": 2, "warmup": 100, "steps": 100}
_POPULATION = {"particles": 100, "max_simulations": 5000}
QUICK = {
    "exact": {"draws": 500},
    "emcee": {"ensembles": 2, "warmup": 10, "steps": 100},
    "chimeric": {"slots": 8, "iterations": 300},
    "chimeric-exact": {"population": 32, "tuning_rounds": 2, "iterations": 50},
    "pmmh": _CHAINS,
    "if2": {"starts": 2, "iterations": 5, "particles": 64, "search_points": 8},
    "if2-pmmh": _CHAINS | {"iterations": 5, "if2_particles": 64},
    "abc-rejection": {"particles": 100, "max_simulations": 5000},
    "abc-smc": _POPULATION,
    "abc-pmc": _POPULATION | {"percentiles": [50, 50]},
    "abcpy-rejection": {"particles": 20, "max_simulations": 300},
    "abcpy-pmc": {"particles": 20, "max_simulations": 300},
    "synthetic-likelihood": {"rounds": 1, "points": 200, "replicates": 20},
    "particles-pmmh": _CHAINS,
    "particles-smc2": {"particles": 16, "chains": 10, "chain_length": 3, "max_islands": 2},
}


@cache
def outbreak():
    return Experiment(**ENTRIES, data=DATA)


def substance(result):
    """All of a result that does not depend on how long it took."""
    parts = ("draws", "log_weights", "estimate", "converged", "warnings")
    return [*(getattr(result, part) for part in parts), result.cost.simulations]
