"""`particles-pmmh`: the filter and random walk of the `particles` package, after our warm-up."""

from __future__ import annotations

from pydantic import PositiveInt

from epiarena.methods.method import Method
from epiarena.methods.packages import particles_missing
from epiarena.methods.particle.posterior.chains import Segment, Steps
from epiarena.methods.particle.posterior.sampling import sample
from epiarena.methods.particle.posterior.settings import ChainSettings, check_proposal
from epiarena.methods.particle.posterior.warmup import (
    WARM_UP_SHARE,
    Tuned,
    from_search,
    recounted,
    warm_up,
)
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.interface import Capability, Model

PARTICLES_IMPORTS = ["arviz", "epiarena.methods.particle.posterior.adapted_samplers"]

# A row costs their filter so much Python that fewer particles would save nothing.
_LEAST_PARTICLES = 96


class ParticlesPmmhSettings(ChainSettings):
    ess: PositiveInt = 800
    """The effective sample size that every parameter should reach."""


def particles_pmmh(model: Model, settings: ParticlesPmmhSettings, run: Run) -> Result:
    return sample(run, settings, tuned_for_particles(run, settings), _continue_chain)


def tuned_for_particles(run: Run, settings: ChainSettings, until: float = WARM_UP_SHARE) -> Tuned:
    tuned = warm_up(run, settings, from_search(run, settings), until)
    count = settings.particles or max(tuned.kernel.particles, _LEAST_PARTICLES)
    return recounted(run, tuned, count, run.stream)


def _continue_chain(model: Model, segment: Segment) -> Steps:
    from epiarena.methods.particle.posterior.adapted_samplers import continue_chain

    return continue_chain(model, segment)


PARTICLES_PMMH = Method(
    "particles-pmmh",
    "The particles package's PMMH, as an independent check on ours",
    particles_pmmh,
    ParticlesPmmhSettings,
    needs=[Capability.FILTER],
    check=lambda model, settings: particles_missing() or check_proposal(model, settings),
    imports=PARTICLES_IMPORTS,
)
