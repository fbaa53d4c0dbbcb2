"""The published proposal: an independent, symmetric increment for each parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy import special

from epiarena.methods.chimeric.blocks import columns_named
from epiarena.methods.chimeric.terms import probability_columns
from epiarena.models.arrays import Bools, Floats
from epiarena.models.errors import InputError, located
from epiarena.models.schema import Section
from epiarena.models.space import Space

_SHARE_OF_RANGE = 0.025


class Increment(Section):
    """A normal with mean zero."""

    sd: float = Field(gt=0, allow_inf_nan=False)
    limit: float | None = Field(None, gt=0)
    """Where it is truncated, on both sides."""
    scale: Literal["natural", "log", "logit"] = "natural"
    """Where it is added. As published, there is no Jacobian."""


class Increments(NamedTuple):
    """Each parameter's increment."""

    sd: Floats
    mass: Floats
    """The share of the normal that truncation leaves."""
    on_log: Bools
    on_logit: Bools

    def perturb(self, space: Space, theta: Floats, rng: np.random.Generator) -> Floats:
        """A value that would leave its bounds stays as it was, while the others still move."""
        steps = self.sd * special.ndtri(0.5 + self.mass * (rng.random(theta.shape) - 0.5))
        moved = theta + np.where(space.discrete, np.rint(steps), steps)
        logs, logits = self.on_log, self.on_logit
        moved[:, logs] = theta[:, logs] * np.exp(steps[:, logs])
        moved[:, logits] = special.expit(special.logit(theta[:, logits]) + steps[:, logits])
        return np.where((space.low <= moved) & (moved <= space.high), moved, theta)


def read_increments(space: Space, chosen: Mapping[str, float | Increment]) -> Increments:
    """A parameter not named gets an sd of 2.5% of its prior's central 95% range."""
    low, high = space.quantile(np.repeat([[0.025], [0.975]], len(space), axis=1))
    sd = np.maximum(_SHARE_OF_RANGE * (high - low), space.discrete)
    limit, scale = np.full(len(space), math.inf), np.full(len(space), "natural")
    # An entry for one stratum outranks that for the whole parameter.
    for name in sorted(chosen, key=lambda name: name in space.names):
        with located("increments", name):
            entry = chosen[name]
            increment = entry if isinstance(entry, Increment) else Increment.read({"sd": entry})
            find = probability_columns if increment.scale == "logit" else columns_named
            columns = find(space, name)
            unfit = (space.low[columns] < 0) | space.discrete[columns]
            if increment.scale != "natural" and unfit.any():
                raise InputError(f"the {increment.scale} scale needs a continuous, positive prior")
        sd[columns], scale[columns] = increment.sd, increment.scale
        limit[columns] = increment.limit or math.inf
    return Increments(sd, special.erf(limit / sd / math.sqrt(2)), scale == "log", scale == "logit")
