"""Where each parameter is explored, on what scale, and settings that name parameters."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from epiarena.models.arrays import Floats
from epiarena.models.errors import unknown
from epiarena.models.priors import Prior
from epiarena.models.space import Space

# Beyond this the logit is so flat that a chain or a swarm would never find its way back.
_LOGIT_LIMIT = 8.0


def start_spread(space: Space) -> Floats:
    """Roughly the sd, on the free scale, of each parameter's `start` or else of its prior."""
    levels = np.tile(ndtr([[-1.0], [1.0]]), len(space))
    low, high = space.to_free(start_quantiles(space, levels))
    return np.where(high > low, (high - low) / 2, 1.0)


def off_the_bounds(space: Space, free: Floats) -> Floats:
    boxed = np.isfinite(space.low) & np.isfinite(space.high)
    return np.where(boxed, np.clip(free, -_LOGIT_LIMIT, _LOGIT_LIMIT), free)


def by_parameter(space: Space, given: float | dict[str, float]) -> Floats:
    """A setting that is one number for all, or numbers by name; NaN for those it leaves out.

    A bare name stands for every stratum of its parameter.
    """
    if not isinstance(given, dict):
        return np.full(len(space), given)
    cells = [parameter.cell for parameter in space.parameters]
    return np.array([given.get(cell.name, given.get(cell.variable, np.nan)) for cell in cells])


def misnamed(space: Space, setting: str, given: float | dict[str, float] | None) -> str | None:
    """The objection to a name in such a setting that is no fitted parameter's."""
    known = [*space.names, *(parameter.cell.variable for parameter in space.parameters)]
    wrong = [name for name in given if name not in known] if isinstance(given, dict) else []
    return f"{setting} has an {unknown('parameter', wrong[0], space.names)}" if wrong else None


def start_quantiles(space: Space, levels: Floats) -> Floats:
    theta = space.quantile(levels)
    for column, parameter in enumerate(space.parameters):
        if isinstance(parameter.start, Prior):
            theta[:, column] = parameter.start.quantile(levels[:, column])
    return np.clip(theta, space.low, space.high)
