"""Turning chains or a weighted population into a `Result` that says how far to trust it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from epiarena.methods.packages import import_quietly
from epiarena.methods.result import Result, Target
from epiarena.methods.weights import effective_sizes
from epiarena.models.arrays import Floats
from epiarena.models.errors import listed

RHAT_LIMIT = 1.05
LEAST_ESS = 100


def rhat_and_ess(draws: Floats) -> tuple[Floats, Floats]:
    """Rank-normalised split R-hat and bulk ESS of (chains, draws, parameters), from ArviZ."""
    arviz = import_quietly("arviz")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        import xarray

        def measure(statistic: Any, chains: Floats) -> Floats:
            dataset = xarray.Dataset({"theta": (("chain", "draw", "parameter"), chains)})
            return np.array(statistic(dataset)["theta"], float)

        half = draws.shape[1] // 2
        several = draws if len(draws) > 1 else draws[0, : 2 * half].reshape(2, half, -1)
        rhat, ess = measure(arviz.rhat, several), measure(arviz.ess, draws)
    # ArviZ credits a chain that never moved with its full length.
    frozen = np.ptp(draws, axis=1).max(axis=0) == 0
    ess[frozen] = 1
    return rhat, ess


@cache
def prepare_arviz() -> None:
    """Its first statistic takes seconds to load, which no fit should be charged for."""
    rhat_and_ess(np.arange(16.0).reshape(2, 8, 1))


def chain_doubts(names: tuple[str, ...], rhat: Floats, ess: Floats) -> list[str]:
    """What R-hat and ESS say against a set of chains, if anything."""
    doubts = []
    if apart := [f"{n} ({r:.2f})" for n, r in zip(names, rhat, strict=True) if not r <= RHAT_LIMIT]:
        names_apart = listed(apart, most=len(apart))
        doubts.append(f"The chains disagree: R-hat is above {RHAT_LIMIT} for {names_apart}.")
    if few := [f"{n} ({e:.0f})" for n, e in zip(names, ess, strict=True) if not e >= LEAST_ESS]:
        doubts.append(f"There are fewer than {LEAST_ESS} effective draws of {listed(few)}.")
    return doubts


def chain_result(
    target: Target, names: tuple[str, ...], draws: Floats, doubts: Sequence[str] = (), **more: Any
) -> Result:
    """The result of Markov chains. `doubts` are the method's own signs that they did not converge.

    Other `Result` fields pass through; `warnings` among them do not count against convergence.
    """
    rhat, ess = rhat_and_ess(draws)
    doubts = [*doubts, *chain_doubts(names, rhat, ess)]
    more["warnings"] = (*more.get("warnings", ()), *doubts)
    return Result(target, names, draws, ess=ess, rhat=rhat, converged=not doubts, **more)


def population_result(
    target: Target,
    names: tuple[str, ...],
    theta: Floats,
    log_weights: Floats | None = None,
    doubts: Sequence[str] = (),
    **more: Any,
) -> Result:
    """As `chain_result`, for a sample of shape (draws, parameters).

    Pass `ess` where the draws are not independent; otherwise it follows from the weights.
    """
    if "ess" not in more:
        more["ess"] = effective_sizes(theta, log_weights)
    ess, doubts = more["ess"], list(doubts)
    if min(ess, default=LEAST_ESS) < LEAST_ESS:
        worth = f"The {len(theta)} draws are worth only {min(ess):.0f} independent ones."
        doubts.append(worth if min(ess) < len(theta) else f"There are only {len(theta)} draws.")
    more["warnings"] = (*more.get("warnings", ()), *doubts)
    weights = None if log_weights is None else log_weights[None]
    return Result(target, names, theta[None], weights, converged=not doubts, **more)
