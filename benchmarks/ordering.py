"""The likelihood by orderings beside plain forward simulation, on informative 12-node networks.

Both use the same compiled simulator and scoring. Forward simulation's rare large weights make a
sample understate its error, so its variance is found exactly: the mean square of the likelihood is
the exact likelihood of the same messages observed twice.
"""

from __future__ import annotations

import math
from statistics import fmean

import numpy as np
from scipy.special import logsumexp
from timing import print_times, race

import epiarena
from epiarena.experiments.five_hosts.networks import Case, informative_case
from epiarena.methods.ordering.network.annealing import Annealing, anneal
from epiarena.methods.run import Stream

BATCH, BATCHES = 10_000, 20
NETWORKS, REPEATS = 5, 3


def forward_simulation(case: Case, seed: int) -> float:
    model, powers = case.experiment.model, np.array([0.0, 1.0])
    theta = model.space.point(case.truth)
    tasks = [Annealing(theta, powers, BATCH, Stream(seed).child(n)) for n in range(BATCHES)]
    logs = np.concatenate([anneal(model, task).log_weights for task in tasks])
    return logsumexp(logs) - math.log(len(logs))


def relative_variance(case: Case, exact: float) -> float:
    """Of the likelihood given one forward simulation."""
    again = {"again": case.experiment.entries["observations"]["messages"]}
    twice = epiarena.loglik(case.experiment.edited({"observations": again}), "exact", case.truth)
    return math.expm1(twice.loglik - 2 * exact)


def times_for_one_error(number: int, repeats: int) -> tuple[float, float]:
    """CPU seconds of `loglik` at its defaults, and of forward simulation for the same error."""
    case = informative_case(number)
    exact = epiarena.loglik(case.experiment, "exact", case.truth).loglik
    contenders = {
        "ordering": lambda seed: epiarena.loglik(
            case.experiment, "ordering", case.truth, seed=seed, workers=1
        ),
        "forward simulation": lambda seed: forward_simulation(case, seed),
    }
    ours, theirs = race(contenders, repeats, warm_up=number == 0)
    if any(abs(found.loglik - exact) > 4 * found.se for found in ours.answers):
        raise SystemExit(f"network {number}: ordering misses the exact value, {exact:.3f}")
    variance = fmean(found.se**2 for found in ours.answers)
    simulations = relative_variance(case, exact) / variance
    seconds = simulations * theirs.typical / (BATCH * BATCHES)
    return ours.typical, seconds


def main():
    times = [times_for_one_error(number, REPEATS) for number in range(NETWORKS)]
    ours, theirs = min(times, key=lambda pair: pair[1] / pair[0])
    work = f"a 12-node network's likelihood by `ordering`, the worst of {NETWORKS}"
    print_times(work, ours, "forward simulation to the same error, extrapolated", theirs, 10)


if __name__ == "__main__":
    main()
