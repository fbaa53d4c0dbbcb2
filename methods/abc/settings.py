"""The settings that all ABC samplers share."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from epiarena.methods.abc.distances.distance import Distance
from epiarena.methods.abc.distances.terms import Declaration
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section


class AbcSettings(Section):
    tolerance: float | None = Field(None, ge=0, allow_inf_nan=False)
    """The greatest distance to accept. By default, the least that the budget allows."""
    max_simulations: int | None = Field(None, ge=10)
    """By default up to 2 million, by the kind and size of model; 20 million for a tolerance."""
    max_seconds: float | None = Field(None, gt=0, allow_inf_nan=False)
    """A limit on wall time. With one, the draws depend on the machine's speed."""
    distance: Declaration = None
    """Terms or a function. By default, a norm scaled by prior simulations."""
    kernel: Literal["uniform", "gaussian"] = "uniform"
    """With `gaussian`, the tolerance is the kernel's standard deviation."""
    regression: bool = False
    """Also report the draws after linear regression adjustment, in the table `adjusted`."""
    early_stopping: bool = True
    """Drop a simulation as soon as it cannot be accepted, where the model allows."""


def is_opaque(model: Model) -> bool:
    """Whether the model is a simulator that can only run whole, and so is presumed slow."""
    return bool(model.lacks(Capability.ADVANCE))


def check_distance(model: Model, settings: AbcSettings) -> None:
    """Raises an `InputError`, before any work, if the distance does not fit the data."""
    Distance(settings.distance, model.data)
