"""A network's log-likelihood by sampling orderings, with its standard error."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from epiarena.methods.likelihood import Likelihood
from epiarena.methods.ordering.network.annealing import TRIAL_POWERS, Annealing, Schedule, anneal
from epiarena.methods.ordering.network.blind_draws import (
    Listing,
    Replicate,
    estimate,
    list_orderings,
)
from epiarena.methods.ordering.network.densities import log_likelihoods, unexplained
from epiarena.methods.run import Run, Stream
from epiarena.methods.weights import weighted_ess
from epiarena.models.arrays import Floats
from epiarena.models.interface import Capability, Model

AIM = 0.04
"""The standard error that is sought, unless the number of replicates is given."""

_CHAINS = 32
_MOST_CHAINS = 256
# Blind times serve if this many of a chain's draws matter; fewer, and the error is not trusted.
_LEAST_DRAWS = 30
_RUNS = 200
_TRIAL_RUNS = 24
_MOST_VARIANCE = 1.0
# In visits to a node or an edge, of which a core makes some 5 million a second.
_MOST_WORK = 8e7
_TASK_WORK = 2e6

BIASED = (
    "This is the estimator as first proposed, which is biased: it does not converge to the "
    "likelihood, however long it runs."
)


def ordering_likelihood(
    model: Model,
    theta: Floats,
    stream: Stream,
    replicates: int | None = None,
    unweighted: bool = False,
) -> Likelihood:
    """The diagnostic `log_likelihood_ratio` compares it with no node being infected at all."""
    if model.lacks(Capability.SPREAD):
        raise model.refusal(Capability.SPREAD)
    run, spread = Run(model, stream.seed), model.spread()
    terms = spread.terms(theta)
    listing, found = list_orderings(spread.graph, terms.rates), None
    if unweighted or listing is not None:
        found = _by_chains(run, theta, listing, not unweighted, replicates)
    found = found or _by_annealing(run, theta, replicates)

    healthy = float(log_likelihoods(spread, terms, np.full((1, spread.graph.size), np.inf))[0])
    diagnostics = {
        **found.diagnostics,
        "biased": unweighted,
        "loglik_no_infection": healthy,
        "log_likelihood_ratio": found.loglik - healthy,
    }
    warnings = [BIASED] * unweighted + list(found.warnings)
    if not replicates and found.se > 1.25 * AIM:
        warnings.append(
            f"The standard error is still {found.se:.2g} at the limit of the default work; "
            "more replicates would lower it."
        )
    return replace(found, warnings=warnings, diagnostics=diagnostics)


def _mean_and_se(logs: Floats) -> tuple[float, float]:
    """The log of the mean of independent estimates, and its standard error."""
    if logs.max() == -np.inf:
        return -math.inf, math.nan
    log_mean = float(logsumexp(logs)) - math.log(len(logs))
    if len(logs) == 1:
        return log_mean, math.nan
    return log_mean, float(np.exp(logs - log_mean).std(ddof=1)) / math.sqrt(len(logs))


def _by_chains(
    run: Run, theta: Floats, listing: Listing | None, weighted: bool, replicates: int | None
) -> Likelihood | None:
    """None if the weighted estimator needs the data's guidance."""
    found, wanted = np.empty((0, 2)), replicates or _CHAINS
    while len(found) < wanted:
        streams = [run.stream.child("chain", number) for number in range(len(found), wanted)]
        tasks = [Replicate(theta, listing, weighted, each) for each in streams]
        found = np.vstack([found, run.map(estimate, tasks)])
        loglik, se = _mean_and_se(found[:, 0])
        if weighted and np.median(found[:, 1]) < _LEAST_DRAWS:
            return None
        if not replicates and not se <= AIM:
            wanted = min(2 * wanted, _MOST_CHAINS)
    how = "drawn orderings" if listing is None else "listed orderings"
    diagnostics = {"estimator": how, "replicates": wanted}
    if listing is not None:
        diagnostics["orderings"] = len(listing.chances)
    reason = "no draw could explain the data" if loglik == -math.inf else None
    return Likelihood(loglik, se, reason, _doubts(found[:, 0]), diagnostics)


def _by_annealing(run: Run, theta: Floats, replicates: int | None) -> Likelihood:
    """Trials choose the number of steps, and are then discarded so that they bias nothing."""
    spread, stream = run.model.spread(), run.stream.child("annealing")
    size = spread.graph.size + len(spread.graph.targets)

    def runs_of(powers: Floats, runs: int, *name: str | int) -> tuple[Floats, Floats]:
        each = int(np.clip(_TASK_WORK // (size * len(powers)), 4, 50))
        tasks = [
            Annealing(theta, powers, min(each, runs - first), stream.child(*name, first))
            for first in range(0, runs, each)
        ]
        found = run.map(anneal, tasks)
        return np.concatenate([one.log_weights for one in found]), found[0].best

    trial = Annealing(theta, TRIAL_POWERS, _TRIAL_RUNS, stream.child("path"))
    schedule = Schedule(run.map(anneal, [trial])[0].spreads)
    # A run may never leave its first case. More steps cannot mend that, so keep work for more runs.
    least_runs = _RUNS * max(len(spread.graph.candidates), 1)
    most = max(int(_MOST_WORK / (size * least_runs)), len(TRIAL_POWERS))
    steps = min(int(2 * schedule.length**2) + 8, most)
    while steps < most:
        logs, _ = runs_of(schedule.powers(steps), _TRIAL_RUNS, "trial", steps)
        # A few runs that count for nothing do little harm.
        counting = logs[logs > logs.max() - 10]
        variance = counting.var() if len(counting) > 0.8 * len(logs) else math.inf
        if variance < _MOST_VARIANCE or (not len(counting) and steps > 1000):
            break
        steps = min(int(steps * min(1.5 * variance / _MOST_VARIANCE, 4)), most)

    logs, wanted = np.empty(0), replicates or _RUNS
    while len(logs) < wanted:
        more, best = runs_of(schedule.powers(steps), wanted - len(logs), "runs", len(logs))
        logs = np.append(logs, more)
        loglik, se = _mean_and_se(logs)
        if not replicates and se > AIM:
            needed = wanted * min(1.2 * (se / AIM) ** 2, 4)
            wanted = max(wanted, int(min(needed, _MOST_WORK / (size * steps))))
    diagnostics = {"estimator": "annealing", "replicates": len(logs), "steps": steps}
    if loglik == -math.inf:
        mark = unexplained(spread, spread.terms(theta), best)
        return Likelihood(loglik, se, f"no history was found to explain {mark}", (), diagnostics)
    return Likelihood(loglik, se, None, _doubts(logs), diagnostics)


def _doubts(logs: Floats) -> list[str]:
    if logs.max() == -np.inf or (ess := weighted_ess(logs)) >= min(10, len(logs) / 2):
        return []
    return [
        f"Only about {ess:.0f} of the {len(logs)} replicates count, so the estimate is likely too "
        "low and its standard error too small."
    ]
