"""One trial: draw a truth from the prior, simulate its data, fit them, and rank the truth."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epiarena.calibration.ranks import fit_to_data, fractional_ranks, nearly_independent
from epiarena.fitting.pairing import require_numbers
from epiarena.methods.method import Method
from epiarena.methods.run import Stream
from epiarena.methods.runtime.budget import Budget
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError, ModelError, UnsuitableError
from epiarena.models.interface import Model
from epiarena.models.threads import worker_count


class Trial(NamedTuple):
    method: Method[Any]
    settings: Mapping[str, Any]
    budget: Budget | None
    stream: Stream


class Outcome(NamedTuple):
    truth: Floats
    ranks: Floats
    """Of each parameter and then of the fit to the data; NaN after a failure."""
    converged: bool = False
    target: str = ""
    cpu_seconds: float = 0.0
    failure: str | None = None


def run_trial(model: Model, trial: Trial) -> Outcome:
    method, settings, budget, stream = trial
    seed = stream.child("fit").seed
    truth = model.space.sample(stream.rng("truth"), 1)
    model = model.resimulated(truth, stream.key("data"))
    try:
        result = method.fit(model, settings, seed=seed, workers=worker_count(), budget=budget)
        require_numbers(result)
    except (FitError, ModelError, UnsuitableError) as error:
        return Outcome(truth[0], np.full(len(model.space) + 1, np.nan), failure=str(error))
    if result.draws is None:
        raise UnsuitableError(f"{method.name} gives only a maximum, and calibration ranks draws")

    rng = stream.rng("ranks")
    theta = np.vstack([truth, nearly_independent(result, rng)])
    # A draw that the prior rules out cannot be simulated, and explains nothing.
    fits, possible = np.full(len(theta), -np.inf), model.space.log_prior(theta) > -np.inf
    fits[possible] = fit_to_data(model, theta[possible], rng)
    quantities = np.column_stack([theta, fits])
    ranks = fractional_ranks(quantities[0], quantities[1:], rng)
    return Outcome(truth[0], ranks, result.converged, str(result.target), result.cost.cpu_seconds)
