"""The log-likelihood of a model's ODE."""

from __future__ import annotations

import numpy as np

from epiarena.methods.likelihood import Likelihood
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import listed
from epiarena.models.interface import Capability, Model


def ode_likelihood(model: Model, theta: Floats, stream: Stream) -> Likelihood:
    if model.lacks(Capability.ODE):
        raise model.refusal(Capability.ODE)
    ode = model.deterministic()
    by_column = ode.score(theta[None], stream.key())[0]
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
