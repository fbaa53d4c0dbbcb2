"""`ordering`: the hidden history is sampled with the parameters, and not integrated out.

This is data augmentation, after Gibson and Renshaw (1998) and O'Neill and Roberts (1999).
"""

from __future__ import annotations

from epiarena.methods.method import Method
from epiarena.methods.ordering.chains import Settings, sample
from epiarena.methods.ordering.events.sampler import EVENT_SAMPLER
from epiarena.methods.ordering.network.sampler import NETWORK_SAMPLER
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.interface import Capability, Model


def fit_ordering(model: Model, settings: Settings, run: Run) -> Result:
    if model.lacks(Capability.SPREAD):
        return sample(EVENT_SAMPLER, settings, run)
    return sample(NETWORK_SAMPLER, settings, run)


def _lacks_events(model: Model, settings: Settings) -> str | None:
    if model.lacks(Capability.SPREAD) and model.lacks(Capability.JUMPS):
        return model.refusal(Capability.JUMPS).cause
    return None


ORDERING = Method(
    "ordering",
    "MCMC over the parameters and the order and times of the hidden events",
    fit_ordering,
    Settings,
    check=_lacks_events,
    compared_by_default=True,
    imports=("arviz",),
)
