"""The settings of PMMH and its variants."""

from __future__ import annotations

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from epiarena.methods.particle.scales import by_parameter, misnamed
from epiarena.models.errors import listed
from epiarena.models.interface import Model
from epiarena.models.schema import Section


class ChainSettings(Section):
    particles: PositiveInt | None = None
    """Particles a filter. By default, as many as bring the log-likelihood's sd to about 0.9."""
    chains: PositiveInt = 4
    warmup: int | None = Field(default=None, ge=0)
    """Steps a chain that tune the sampler and are dropped. By default, until the chains mix."""
    steps: int | None = Field(default=None, ge=4)
    """Steps a chain that are kept. By default, until `ess` is reached."""
    ess: PositiveInt = 1000
    """The effective sample size that every parameter should reach."""
    proposal_sd: PositiveFloat | dict[str, PositiveFloat] | None = None
    """A plain random walk with these sds on the free scale, in place of the fitted proposal."""
    max_steps: int = Field(default=20_000, ge=4)
    """The most steps a chain to keep on the way to `ess`."""
    max_seconds: PositiveFloat = 3600
    """Stop once this much wall time has passed. Warm-up may take half of it."""


def check_proposal(model: Model, settings: ChainSettings) -> str | None:
    if settings.proposal_sd is None:
        return None
    missing = np.isnan(by_parameter(model.space, settings.proposal_sd))
    lacking = listed(np.array(model.space.names)[missing])
    unknown = misnamed(model.space, "proposal_sd", settings.proposal_sd)
    return unknown or (f"proposal_sd has no value for {lacking}" if lacking else None)
