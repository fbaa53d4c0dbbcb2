"""Infection-ordering MCMC: the hidden history is sampled, not integrated out."""

from __future__ import annotations

from pydantic import Field

from epiarena.methods.method import Method
from epiarena.methods.ordering.events.sampler import sample_events
from epiarena.methods.ordering.network import sample_network
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section


class Settings(Section):
    chains: int = Field(4, ge=1)
    draws: int | None = Field(None, ge=10)
    """In each chain. By default, as many as are worth about a thousand in all."""
    warmup: int | None = Field(None, ge=0)
    """Steps of each chain that tune it and are discarded."""


def fit_ordering(model: Model, settings: Settings, run: Run) -> Result:
    sample = sample_events if model.lacks(Capability.SPREAD) else sample_network
    return sample(model, run, settings.chains, settings.draws, settings.warmup)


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
