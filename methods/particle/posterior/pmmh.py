"""`pmmh`: particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010).

A filter's unbiased estimate stands in for the likelihood, and the chain still has the exact
posterior. `chains.advance` is the step itself.
"""

from __future__ import annotations

from epiarena.methods.method import Method
from epiarena.methods.particle.posterior.sampling import sample
from epiarena.methods.particle.posterior.settings import ChainSettings, check_proposal
from epiarena.methods.particle.posterior.warmup import from_search, warm_up
from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.interface import Capability, Model


def pmmh(model: Model, settings: ChainSettings, run: Run) -> Result:
    started = from_search(run, settings)
    tuned = warm_up(run, settings, started)
    return sample(run, settings, tuned)


PMMH = Method(
    "pmmh",
    "Particle marginal Metropolis-Hastings, choosing its own particle count and proposal",
    pmmh,
    ChainSettings,
    needs=[Capability.FILTER],
    check=check_proposal,
    compared_by_default=True,
    imports=["arviz"],
)
