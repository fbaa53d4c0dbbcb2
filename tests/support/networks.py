"""Small network models for tests, and their smoothed chances of infection from dense matrices."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import linalg

import epiarena

EDGES = pd.DataFrame(
    [
        ("A", "B", 0.5, 0.6),
        ("A", "C", 0.4, 0.2),
        ("B", "C", 0.3, 0.9),
        ("C", "D", 0.6, 0.7),
        ("D", "B", 0.2, 0.5),
    ],
    columns=["source", "target", "clean", "malicious"],
)
MESSAGES = "events(rate=clean + extra * malicious * infected(source))"
TRUTH = {"spread": 0.8, "extra": 2.0}
TESTS = "binomial(1, 0.1 + 0.2 * extra * infected)"


def declare(observations=None, data=None, edges=EDGES, **model):
    entries = {
        "network": edges,
        "infected": ["A"],
        "infection_rate": "spread * malicious",
        "end": 4,
    }
    return epiarena.Experiment(
        model=entries | model,
        parameters={"spread": "uniform(0.1, 3)", "extra": "uniform(0.1, 4)"},
        observations=observations or {"messages": MESSAGES},
        **({} if data is None else {"data": {"file": data, "time": "time"}}),
    )


def simulated(observations=None, seed=0, **model):
    """An experiment whose data come from its own model."""
    observations = observations or {"messages": MESSAGES}
    tables = declare(observations, **model).model.outbreak(TRUTH, seed)
    with_data = {
        name: {"distribution": text, "data": {"file": tables[name], "time": "time"}}
        for name, text in observations.items()
    }
    return declare(with_data, **model)


def messages(*rows):
    return pd.DataFrame(rows, columns=["time", "source", "target"])


def dense_smoother(edges, traffic, firsts, end, spread, extra, at):
    """The log-likelihood, and each node's chance of being infected by time `at` given all data."""
    nodes = sorted({*edges["source"], *edges["target"]})
    states = pd.DataFrame(product((0, 1), repeat=len(nodes)), columns=nodes)
    generator, rates = np.zeros((len(states), len(states))), {}
    for source, target, clean, malicious in edges.itertuples(index=False):
        rates[source, target] = clean + extra * malicious * states[source].to_numpy()
        live = np.flatnonzero(states[source] > states[target])
        generator[live, live + 2 ** (len(nodes) - 1 - nodes.index(target))] += spread * malicious
    generator -= np.diag(generator.sum(axis=1) + sum(rates.values()))
    start = (states.sum(axis=1) == 1) & states[list(firsts)].any(axis=1)
    # The first row is unconstrained, and each of the others has one node infected by `at`.
    mass, now = np.tile(start / len(firsts), (len(nodes) + 1, 1)), 0.0
    factors = [(time, rates[source, target]) for time, source, target in traffic.to_numpy()]
    factors += [(at, np.vstack([np.ones(len(states)), states.T])), (end, 1.0)]
    for time, factor in sorted(factors, key=lambda pair: pair[0]):
        mass, now = mass @ linalg.expm(generator * (time - now)) * factor, time
    totals = mass.sum(axis=1)
    return np.log(totals[0]), dict(zip(nodes, totals[1:] / totals[0], strict=True))
