"""Random computer networks with simulated traffic, under the model of the five hosts."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import epiarena

END = 10.0


class Case(NamedTuple):
    experiment: epiarena.Experiment
    truth: Mapping[str, float]
    edges: pd.DataFrame
    messages: pd.DataFrame
    infected: pd.DataFrame
    """When each node really was."""


def random_edges(nodes: int, edges: int, traffic: float, rng: np.random.Generator) -> pd.DataFrame:
    """A tree that reaches every node from the first, and further edges at random."""
    pairs = {(int(rng.integers(node)), node) for node in range(1, nodes)}
    others = [(a, b) for a in range(nodes) for b in range(nodes) if a != b and (a, b) not in pairs]
    pairs |= {others[pick] for pick in rng.choice(len(others), edges - len(pairs), replace=False)}
    table = pd.DataFrame(
        [(f"n{a}", f"n{b}") for a, b in sorted(pairs)], columns=["source", "target"]
    )
    table["clean"] = traffic * rng.uniform(0.3, 0.5, edges)
    table["malicious"] = rng.uniform(0.2, 0.7, edges)
    return table


def simulate_case(
    edges: pd.DataFrame, truth: Mapping[str, float], seed: int, attacked: bool = True
) -> Case:
    """The experiment supposes an attack that begins at n0, whether or not there was one."""
    unseen = epiarena.Experiment(
        model={
            "network": edges,
            "infected": ["n0"] if attacked else [],
            "infection_rate": "spread * malicious",
            "end": END,
        },
        parameters={"spread": "uniform(0.05, 3)", "extra": "uniform(0.05, 10)"},
        observations={"messages": "events(rate=clean + extra * malicious * infected(source))"},
    )
    tables = _outbreak(unseen, truth, seed)
    data = {"file": tables["messages"], "time": "time"}
    experiment = unseen.edited({"model": {"infected": ["n0"]}, "data": data})
    return Case(experiment, truth, edges, tables["messages"], tables["infected"])


def informative_case(seed: int) -> Case:
    """Twelve nodes whose traffic rises plainly once they are infected."""
    edges = random_edges(12, 30, 1, np.random.default_rng(seed))
    return simulate_case(edges, {"spread": 0.4, "extra": 3}, seed)


def simulate_messages(folder: Path) -> None:
    """Replace the five hosts' messages by new ones."""
    tables = _outbreak(epiarena.load(folder), {"spread": 1, "extra": 1}, seed=0)
    tables["messages"].to_csv(folder / "messages.csv", index=False)


def _outbreak(
    experiment: epiarena.Experiment, truth: Mapping[str, float], seed: int
) -> dict[str, pd.DataFrame]:
    model: Any = experiment.model
    return dict(model.outbreak(truth, seed))
