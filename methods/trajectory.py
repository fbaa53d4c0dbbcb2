"""Scoring one trajectory, usually the ODE's, and saying when that stood in for a random model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from epiarena.methods.likelihood import Likelihood
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import ModelError, listed
from epiarena.models.interface import Capability, Model

_NOTICE = (
    "The model is random, but its ODE was fitted in its place. An ODE leaves chance out of the "
    "epidemic, so the intervals can be far too narrow."
)


def checked_scores(model: Model, theta: Floats, key: int = 0) -> Floats:
    """`model.score`, stopping at NaN or plus infinity, which unlike minus infinity are faults."""
    scores = model.score(theta, key)
    if not (scores < np.inf).all():
        run, column = np.argwhere(~(scores < np.inf))[0]
        name, point = model.data.columns[column].name, model.space.describe(theta[run])
        raise ModelError(f"the log-likelihood of {name} is {scores[run, column]} at {point}")
    return scores


def as_ode_fit(result: Result, model: Model) -> Result:
    """Label a result that came from `model.deterministic()`."""
    if not model.is_random:
        return result
    return replace(
        result,
        target=Target.ODE_POSTERIOR if result.target is Target.POSTERIOR else result.target,
        simulator=model.deterministic().simulator,
        warnings=(_NOTICE, *result.warnings),
    )


def ode_likelihood(model: Model, theta: Floats, stream: Stream) -> Likelihood:
    if model.lacks(Capability.ODE):
        raise model.refusal(Capability.ODE)
    ode = model.deterministic()
    by_column = checked_scores(ode, theta[None], stream.key())[0]
    reason = None
    if np.isneginf(by_column).any():
        names = listed(ode.data.columns[i].name for i in np.flatnonzero(np.isneginf(by_column)))
        reason = f"the ODE cannot explain {_first_impossible(ode, theta, stream) or names}"
    stand_in = ["This is the likelihood of the model's ODE, not of the random model."]
    return Likelihood(float(by_column.sum()), 0.0, reason, stand_in if model.is_random else ())


def _first_impossible(ode: Model, theta: Floats, stream: Stream) -> str | None:
    if ode.lacks(Capability.ADVANCE):
        return None
    process = ode.process()
    states = process.start(theta[None], 1, stream.key())
    for row in range(len(ode.data.times)):
        states, log_densities = process.weigh(states, None, theta[None], row, stream.key(row))
        for column in np.flatnonzero(np.isneginf(log_densities[:, 0])):
            return process.data.describe(row, int(column))
    return None
