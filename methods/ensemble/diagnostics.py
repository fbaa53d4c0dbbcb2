"""R-hat and ESS for ensembles, whose walkers are not independent chains."""

from __future__ import annotations

import numpy as np

from epiarena.methods.convergence import RHAT_LIMIT, rhat_and_ess
from epiarena.models.arrays import Floats


def ensemble_rhat_and_ess(draws: Floats) -> tuple[Floats, Floats]:
    """For draws of shape (ensembles, steps, walkers, parameters).

    Ensembles are independent, so the chains here are their centres, step by step. A centre that
    varies k times less than one walker is worth k draws, but only once the ensembles agree:
    frozen walkers have a very steady centre too.
    """
    walkers = draws.shape[2]
    centres = draws.mean(axis=2)
    rhat, ess = rhat_and_ess(centres)
    # Ensembles can share a centre while one is still much wider than another.
    rhat = np.fmax(rhat, rhat_and_ess(draws.std(axis=2))[0])
    with np.errstate(divide="ignore", invalid="ignore"):
        worth = np.fmin(draws.var(axis=(0, 1, 2)) / centres.var(axis=(0, 1)), walkers)
    return rhat, ess * np.where(rhat <= RHAT_LIMIT, worth, 1)
