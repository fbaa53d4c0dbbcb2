"""The exact log-likelihood at one point."""

from __future__ import annotations

import math

import numpy as np

from epiarena.methods.exact.budget import TooLargeError
from epiarena.methods.exact.forward import Pass, forward_of
from epiarena.methods.likelihood import Likelihood
from epiarena.methods.run import Stream
from epiarena.methods.trajectory import checked_scores
from epiarena.models.arrays import Floats
from epiarena.models.errors import UnsuitableError
from epiarena.models.interface import Capability, Model

TOLERANCE = 1e-6
_SECONDS = 30.0

UNPROVEN = (
    "The observations' density has no known ceiling, so the bound on what was dropped assumes "
    "that no dropped state fits an observation better than the best one kept."
)


def needed_capability(model: Model) -> Capability:
    return Capability.CHAIN if model.is_random else Capability.SCORE


def exact_likelihood(model: Model, theta: Floats, stream: Stream) -> Likelihood:
    """The forward algorithm's log-likelihood, or the one trajectory's if nothing is random.

    The true value exceeds it by at most the diagnostic `loss_bound`.
    """
    if model.lacks(needed := needed_capability(model)):
        raise model.refusal(needed)
    if not model.is_random:
        return _trajectory_likelihood(model, theta, stream)
    try:
        found = forward_of(model).bounded(theta, TOLERANCE, _SECONDS)
    except TooLargeError as error:
        cause = f"the model is too large for the exact likelihood: {error.cause}"
        raise UnsuitableError(f"{cause}; pfilter can estimate it") from None
    if found.loglik == -math.inf:
        return Likelihood(-math.inf, reason=found.reason, diagnostics={"states": found.states})
    bound = float(np.logaddexp(0, found.log_lost - found.loglik))
    diagnostics = {"loss_bound": bound, "states": found.states}
    return Likelihood(found.loglik, warnings=_doubts(found, bound), diagnostics=diagnostics)


def _doubts(found: Pass, bound: float) -> list[str]:
    doubts = [] if found.proven else [UNPROVEN]
    if bound > 100 * TOLERANCE:
        doubts.append(
            "This is a lower bound: states had to be dropped that could, at the very most, raise "
            f"the log-likelihood by {bound:.2g}."
        )
    return doubts


def _trajectory_likelihood(model: Model, theta: Floats, stream: Stream) -> Likelihood:
    scores = checked_scores(model, theta[None], stream.key("score"))[0]
    if not np.isneginf(scores).any():
        return Likelihood(float(scores.sum()))
    name = model.data.columns[int(scores.argmin())].name
    return Likelihood(-math.inf, reason=f"the trajectory cannot explain {name}")
