"""The ordering study: how estimators converge, what they detect, and what the sampler recovers."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import roc_auc_score

import epiarena
from epiarena.experiments.five_hosts import figures
from epiarena.experiments.five_hosts.networks import (
    END,
    Case,
    informative_case,
    random_edges,
    simulate_case,
)
from epiarena.experiments.five_hosts.page import page
from epiarena.experiments.shared.job import Job

CPU_SECONDS = {"quick": 0.05, "default": 1.5, "paper": 30.0}
NETWORKS = {"quick": 6, "default": 200, "paper": 3000}
DRAWS = {"quick": 100, "default": 1000, "paper": 10_000}

FAINT = {"spread": 0.5, "extra": 0.5}


def reproduce(job: Job) -> None:
    """All of this study's data are simulated, so `synthetic` changes nothing."""
    case, out = informative_case(job.seed), job.out
    problems = {
        "Five hosts": (epiarena.load("five-hosts"), {"spread": 1.0, "extra": 1.0}),
        "Twelve nodes, informative traffic": (case.experiment, case.truth),
    }
    values = (
        {"problem": title, **row}
        for title, (experiment, at) in problems.items()
        for row in _running_values(experiment, at, CPU_SECONDS[job.size], job.seed)
    )
    running = job.kept_table("convergence", values)
    running.to_csv(out / "convergence.csv", index=False, float_format="%.6g")
    figures.draw_convergence(running, out / "convergence.png")

    networks = range(NETWORKS[job.size])
    scores = job.kept_table("detection", (_detect(job.seed, number) for number in networks))
    scores.to_csv(out / "detection.csv", index=False, float_format="%.2f")
    attacked = scores.pop("attacked")
    areas = pd.Series({name: roc_auc_score(attacked, own) for name, own in scores.items()})
    figures.draw_detection(attacked, scores, areas, out / "detection.png")

    fit = job.fit("twelve-nodes", case.experiment, "ordering", {"draws": DRAWS[job.size]})
    truth = case.infected.rename(columns={"time": "true_time"})
    nodes = fit.tables["nodes"].merge(truth, how="left", on="node")
    nodes.to_csv(out / "nodes.csv", index=False, float_format="%.3f")
    figures.draw_infections(case.edges, nodes, fit.tables, out / "infections.png")
    job.write_page(page(job, running, areas, fit, case.truth, nodes))


def _estimators(experiment: epiarena.Experiment, particles: int) -> dict[str, dict[str, Any]]:
    """A filter that never resamples is plain forward simulation."""
    unfiltered = experiment.edited({"model": {"periods": 1}})
    return {
        "weighted": {"experiment": experiment, "method": "ordering"},
        "unweighted": {"experiment": experiment, "method": "ordering", "unweighted": True},
        "forward simulation": {
            "experiment": unfiltered,
            "method": "pfilter",
            "particles": particles,
        },
    }


def _running_values(
    experiment: epiarena.Experiment, at: Mapping[str, float], longest: float, seed: int
) -> Iterator[dict[str, Any]]:
    """Replicates double until a run takes `longest`. Each run repeats those of the one before."""
    exact = epiarena.loglik(experiment, "exact", at).loglik
    for name, arguments in _estimators(experiment, particles=2000).items():
        epiarena.loglik(**arguments, at=at, replicates=2)  # Compiles.
        replicates, seconds = 8, 0.0
        while seconds < longest:
            began = time.process_time()
            found = epiarena.loglik(**arguments, at=at, replicates=replicates, seed=seed, workers=1)
            replicates, seconds = 2 * replicates, time.process_time() - began
            measured = {"cpu_seconds": seconds, "loglik": found.loglik, "se": found.se}
            yield {"estimator": name, **measured, "exact": exact}


def _detect(seed: int, number: int) -> dict[str, float]:
    """Each detector's score for one network of six nodes; every other one is attacked."""
    rng, attacked = np.random.default_rng([seed, number]), number % 2 == 0
    own_seed = int(rng.integers(2**31))
    case = simulate_case(random_edges(6, 10, 1, rng), FAINT, own_seed, attacked)
    found = {"exact": epiarena.loglik(case.experiment, "exact", FAINT)}
    for name, arguments in _estimators(case.experiment, particles=4000).items():
        found[name] = epiarena.loglik(**arguments, at=FAINT, replicates=2, seed=own_seed)
    healthy = found["weighted"].diagnostics["loglik_no_infection"]
    ratios = {name: each.loglik - healthy for name, each in found.items()}
    return {"attacked": attacked, **ratios, "improbable traffic": _surprise(case)}


def _surprise(case: Case) -> float:
    """How improbable the edges' message counts are without an attacker."""
    edges = case.edges.set_index(["source", "target"])
    counts = case.messages.value_counts(["source", "target"]).reindex(edges.index, fill_value=0)
    return float(-stats.poisson.logpmf(counts, edges["clean"] * END).sum())
