"""Each sampler's spread on independent standard normals, where the exact answer is 1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import epiarena
from epiarena.experiments.shared.job import Job

COUNTS = {"quick": (1, 10), "default": (1, 2, 5, 10, 20, 50), "paper": (1, 2, 5, 10, 20, 50, 200)}
VALUES = {"quick": 500, "default": 5000, "paper": 50_000}
"""How many final values of the published sampler each spread is measured on."""

_BATCHES = 25


def spreads(job: Job) -> Iterator[dict[str, Any]]:
    size, seed, workers = job.size, job.seed, job.workers
    for count in COUNTS[size]:
        published = {"slots": VALUES[size] // count, "iterations": 1500}
        runs: dict[str, tuple[str, dict[str, Any]]] = {
            f"chimeric, increments with sd {sd}": (
                "chimeric",
                {**published, "increments": {"x": sd}},
            )
            for sd in (0.3, 1)
        }
        runs["chimeric-exact"] = ("chimeric-exact", {"iterations": VALUES[size] // 5})
        for label, (method, settings) in runs.items():
            result = epiarena.fit(_normals(count), method, settings, seed=seed, workers=workers)
            spread, error = _spread_and_error(result)
            yield {"sampler": label, "subpopulations": count, "spread": spread, "se": error}


def _spread_and_error(result: epiarena.Result) -> tuple[float, float]:
    """By batch means, since neither a chain's draws nor one slot's values are independent."""
    variances = [np.mean(batch**2) for batch in np.array_split(result.points, _BATCHES)]
    spread = float(np.sqrt(np.mean(variances)))
    return spread, float(stats.sem(variances)) / (2 * spread)


def _normals(count: int) -> epiarena.Experiment:
    data = pd.DataFrame(0.0, [1], [f"place {number}" for number in range(count)])
    x = {"by": "subpop", "prior": "uniform(-30, 30)", "start": "truncnormal(0, 1, -30, 30)"}
    model = epiarena.LikelihoodModel(_score, {"x": x}, data, stratum="subpop", batch=True)
    return epiarena.Experiment(model=model, name="normals")


def _score(parameters: Any, data: Any, rng: np.random.Generator) -> Any:
    return -(parameters["x"] ** 2) / 2
