"""Errors of posterior means on us-flu, for equal CPU time: chimeric-exact, emcee and Metropolis.

Each makes four independent runs from the experiment's start, warm-up included. They are scored
against a long run of chimeric-exact, such as the one that `epiarena reproduce flepimop` keeps.
"""

import argparse
import itertools
import time

import numpy as np
import pandas as pd
from timing import hardware

import epiarena
from epiarena.methods.ensemble.walkers import Segment, start_walkers, walk
from epiarena.methods.proposals import accepts
from epiarena.methods.run import Stream
from epiarena.models.threads import using_workers

SEEDS = (101, 102, 103, 104)
SHORT = {"population": 128, "tuning_rounds": 3, "chains": 32}
"""A short run gets more from many chains, which are simulated in one batch, than from long ones."""


def chimeric_exact(experiment, seed, iterations):
    settings = {**SHORT, "iterations": iterations}
    result = epiarena.fit(experiment, "chimeric-exact", settings, seed=seed, workers=1)
    return result.mean().to_numpy(), result.cost.cpu_seconds


def emcee(experiment, seed, seconds):
    """The fewest walkers that emcee allows, in one ensemble, so that they take the most steps."""
    model, stream, began = experiment.model, Stream(seed), time.process_time()
    steps, means = start_walkers(model, (2 * len(model.space), 1, stream)), []
    for number in itertools.count():
        steps, _ = walk(model, Segment(steps.last(), 1, 5, stream.child(number)))
        means.append(model.space.from_free(steps.free[-1]).mean(axis=0))
        if (spent := time.process_time() - began) >= seconds:
            return np.mean(means[len(means) // 2 :], axis=0), spent


def metropolis(experiment, seconds):
    """All runs in one batch, with the file's increments scaled towards 23% in the first half."""
    model, rng, runs = experiment.model, np.random.default_rng(SEEDS), len(SEEDS)
    space, increments = model.space, experiment.entries["methods"]["chimeric"]["increments"]
    sd = np.array([float(increments[one.cell.variable]) for one in space.parameters])
    theta, scale, visited = space.starts(rng, runs), np.full((runs, 1), 0.2), []
    score = model.score(theta, 0).sum(axis=1)
    began = time.process_time()
    while (spent := (time.process_time() - began) / runs) < seconds:
        for _ in range(20):
            moved = theta + scale * sd * rng.standard_normal(theta.shape)
            moved = np.where((space.low <= moved) & (moved <= space.high), moved, theta)
            proposed = model.score(moved, 0).sum(axis=1)
            kept = accepts(proposed, score, rng.random(runs))
            theta, score = np.where(kept[:, None], moved, theta), np.where(kept, proposed, score)
            if spent < seconds / 2:
                scale *= np.exp(0.02 * (kept[:, None] - 0.234))
        if spent >= seconds / 2:
            visited.append(theta)
    return [(mean, spent) for mean in np.mean(visited, axis=0)]


def compare(experiment, long_run, iterations):
    runs = {"chimeric-exact": [chimeric_exact(experiment, seed, iterations) for seed in SEEDS]}
    seconds = np.mean([spent for _, spent in runs["chimeric-exact"]])
    with using_workers(1):
        runs["emcee"] = [emcee(experiment, seed, seconds) for seed in SEEDS]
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
    parser.add_argument("--iterations", type=int, default=200, help="sets the time a run")
    arguments = parser.parse_args()
    flu = epiarena.load("us-flu", synthetic=arguments.synthetic)
    table = compare(flu, epiarena.Result.load(arguments.long_run), arguments.iterations)
    print(table.to_string(index=False, float_format="%.3g"), hardware(), sep="\n")
