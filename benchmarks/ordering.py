"""The likelihood by orderings beside plain forward simulation, on informative 12-node networks.

Both use the same compiled simulator and scoring. Forward simulation's rare large weights make a
sample understate its error, so its variance is found exactly: the mean square of the likelihood is
the exact likelihood of the same messages observed twice.
"""

from __future__ import annotations

import math
from argparse import ArgumentParser
from statistics import fmean, median

import numpy as np
from scipy.special import logsumexp
from timing import hardware, race

import epiarena
from epiarena.experiments.five_hosts.networks import Case, informative_case
from epiarena.methods.ordering.network.annealing import Annealing, anneal
from epiarena.methods.run import Stream

BATCH, BATCHES = 10_000, 20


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
    print(
        f"network {number}: ordering takes {ours.typical:.2g} s for an error of "
        f"{math.sqrt(variance):.3f}. Forward simulation would need {simulations:.1e} runs and "
        f"{seconds:,.0f} s; in {theirs.typical:.2g} s it was out by "
        f"{fmean(abs(value - exact) for value in theirs.answers):.2f}."
    )
    return ours.typical, seconds


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=5)
    parser.add_argument("--repeats", type=int, default=3)
    chosen = parser.parse_args()
    times = [times_for_one_error(number, chosen.repeats) for number in range(chosen.networks)]
    ratios = [theirs / ours for ours, theirs in times]
    print(f"Ratio: median {median(ratios):,.0f}, least {min(ratios):,.0f} ({hardware()})")
