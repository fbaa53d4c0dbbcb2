"""Errors of posterior means on us-flu, for equal CPU time: chimeric-exact, emcee and Metropolis.

Each makes four independent runs, which are scored against a long run of chimeric-exact, such as
the us-flu-chimeric-exact.nc that `epiarena reproduce flepimop` saves.
"""

import argparse
import time

import numpy as np
import pandas as pd
from timing import hardware

import epiarena
from epiarena.methods.proposals import accepts
from epiarena.models.threads import using_workers

RUNS = 4
SHORT = {"population": 64, "tuning_rounds": 5, "iterations": 1000}


def chimeric_exact(experiment, seed):
    result = epiarena.fit(experiment, "chimeric-exact", SHORT, seed=seed, workers=1)
    return result.mean().to_numpy(), result.cost.cpu_seconds


def emcee(experiment, seed, steps):
    settings = {"ensembles": 2, "warmup": steps // 2, "steps": steps // 2}
    result = epiarena.fit(experiment, "emcee", settings, seed=seed, workers=1)
    return result.mean().to_numpy(), result.cost.cpu_seconds


def metropolis(experiment, seconds):
    """All runs in one batch, from the file's start, with its increments scaled towards 23%."""
    model, rng = experiment.model, np.random.default_rng(0)
    space, increments = model.space, experiment.entries["methods"]["chimeric"]["increments"]
    sd = np.array([float(increments[one.cell.variable]) for one in space.parameters])
    theta, scale, visited = space.starts(rng, RUNS), np.full((RUNS, 1), 0.2), []
    score = model.score(theta, 0).sum(axis=1)
    began = time.process_time()
    while (spent := (time.process_time() - began) / RUNS) < seconds:
        for _ in range(20):
            moved = theta + scale * sd * rng.standard_normal(theta.shape)
            moved = np.where((space.low <= moved) & (moved <= space.high), moved, theta)
            proposed = model.score(moved, 0).sum(axis=1)
            kept = accepts(proposed, score, rng.random(RUNS))
            theta, score = np.where(kept[:, None], moved, theta), np.where(kept, proposed, score)
            if spent < seconds / 2:
                scale *= np.exp(0.02 * (kept[:, None] - 0.234))
        if spent >= seconds / 2:
            visited.append(theta)
    return [(mean, spent) for mean in np.mean(visited, axis=0)]


def compare(experiment, long_run):
    runs = {"chimeric-exact": [chimeric_exact(experiment, 101 + run) for run in range(RUNS)]}
    seconds = np.mean([spent for _, spent in runs["chimeric-exact"]])
    batch = experiment.model.space.sample(np.random.default_rng(0), len(long_run.names))
    with using_workers(1):
        began = time.process_time()
        experiment.model.score(batch, 0)
        # A step moves two halves of each of two ensembles. Overheads are left out, in its favour.
        steps = max(round(seconds / (4 * (time.process_time() - began))), 40)
        runs["emcee"] = [emcee(experiment, run, steps) for run in range(RUNS)]
        runs["Metropolis"] = metropolis(experiment, seconds)

    mean, sd = long_run.mean().to_numpy(), long_run.sd().to_numpy()
    errors = {
        name: np.mean([((found - mean) / sd) ** 2 for found, _ in own], axis=0)
        for name, own in runs.items()
    }
    return pd.DataFrame(
        {
            "sampler": name,
            "CPU seconds a run": np.mean([spent for _, spent in runs[name]]),
            "median squared error (posterior variances)": np.median(error),
            "median ratio to chimeric-exact": np.median(error / errors["chimeric-exact"]),
        }
        for name, error in errors.items()
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("long_run", help="a saved result of chimeric-exact on us-flu")
    parser.add_argument("--synthetic", action="store_true", help="as the long run was")
    arguments = parser.parse_args()
    flu = epiarena.load("us-flu", synthetic=arguments.synthetic)
    table = compare(flu, epiarena.Result.load(arguments.long_run))
    print(table.to_string(index=False, float_format="%.3g"), hardware(), sep="\n")
