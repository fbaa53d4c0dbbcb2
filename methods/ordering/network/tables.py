"""What the sampled histories say about who was infected, when, in what order and by whom."""

from __future__ import annotations

from collections import Counter

import numpy as np

from epiarena.models.arrays import Floats
from epiarena.models.frames import pd
from epiarena.models.spread import Spread

_ORDERINGS = 10
_BINS = 40
_QUANTILES = {"time_5%": 0.05, "time_50%": 0.5, "time_95%": 0.95}


def tables_of(spread: Spread, histories: Floats, blame: Floats) -> dict[str, pd.DataFrame]:
    """Times are the model's own: days from the start, where that is a date."""
    times = histories[:, :-1]
    return {
        "nodes": _nodes(spread, times),
        "infection_times": _infection_times(spread, times),
        "orderings": _orderings(spread, times),
        "transmissions": _transmissions(spread, blame),
    }


def _nodes(spread: Spread, times: Floats) -> pd.DataFrame:
    infected = pd.DataFrame(np.where(np.isfinite(times), times, np.nan))
    return pd.DataFrame(
        {
            "node": spread.nodes,
            "infected": np.isfinite(times).mean(axis=0),
            "first_case": (times == spread.graph.start).mean(axis=0),
            "time_mean": infected.mean(),
            "time_sd": infected.std(),
            **{name: infected.quantile(level) for name, level in _QUANTILES.items()},
        }
    )


def _infection_times(spread: Spread, times: Floats) -> pd.DataFrame:
    edges = np.linspace(spread.graph.start, spread.graph.end, _BINS + 1)
    chances = np.array([np.histogram(own, edges)[0] for own in times.T]) / len(times)
    nodes, bins = np.nonzero(chances)
    return pd.DataFrame(
        {
            "node": [spread.nodes[node] for node in nodes],
            "from": edges[bins],
            "until": edges[bins + 1],
            "probability": chances[nodes, bins],
        }
    )


def _orderings(spread: Spread, times: Floats) -> pd.DataFrame:
    orders, lengths = times.argsort(axis=1, kind="stable"), np.isfinite(times).sum(axis=1)
    counts = Counter(order[:n].tobytes() for order, n in zip(orders, lengths, strict=True))
    rows = [
        (" > ".join(spread.nodes[i] for i in np.frombuffer(order, orders.dtype)), n / len(times))
        for order, n in counts.most_common(_ORDERINGS)
    ]
    return pd.DataFrame(rows, columns=["ordering", "probability"])


def _transmissions(spread: Spread, blame: Floats) -> pd.DataFrame:
    names, graph = (*spread.nodes, "(outside)"), spread.graph
    edges = [edge for edge in np.lexsort((-blame, graph.targets)) if blame[edge] > 0]
    rows = [(names[graph.sources[e]], names[graph.targets[e]], blame[e]) for e in edges]
    return pd.DataFrame(rows, columns=["source", "target", "probability"])
