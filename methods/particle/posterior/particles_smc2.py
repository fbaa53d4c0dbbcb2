"""`particles-smc2`: SMC² (Chopin, Jacob and Papaspiliopoulos 2013) by the `particles` package.

Independent runs, here called islands, are pooled by their evidence. Their spread gives the
evidence a standard error, and keeps the effective sample size honest.
"""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from epiarena.methods.convergence import population_result
from epiarena.methods.method import Method
from epiarena.methods.packages import particles_missing
from epiarena.methods.particle.filtering import filters_of
from epiarena.methods.particle.posterior.islands import Island, Voyage, effective_size, pooled, sail
from epiarena.methods.particle.posterior.particles_pmmh import (
    PARTICLES_IMPORTS,
    tuned_for_particles,
)
from epiarena.methods.particle.posterior.settings import ChainSettings
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run
from epiarena.methods.runtime.budget import END
from epiarena.methods.weights import jackknife_se, log_mean
from epiarena.models.errors import FitError
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section

_LEAST_ISLANDS = 6
_EVIDENCE_SE = 0.075
_MOST_BYTES = 2e9
_PILOT_SHARE = 0.25
_TRIAL_CHAINS = 2


class Smc2Settings(Section):
    particles: PositiveInt | None = None
    """Particles in each filter. By default, as many as a brief run of `pmmh` chooses."""
    chains: int = Field(default=80, ge=2)
    """How many of an island's points are kept at each resampling, to start a chain each."""
    chain_length: int = Field(default=8, ge=2)
    """An island's population is every step of these chains."""
    ess: PositiveInt = 800
    """Islands are added until every parameter has this effective sample size, and the log
    evidence a standard error under 0.075."""
    max_islands: int = Field(default=30, ge=2)
    max_seconds: PositiveFloat = 3600
    """No more islands are begun once this much wall time has passed."""


def particles_smc2(model: Model, settings: Smc2Settings, run: Run) -> Result:
    particles = settings.particles
    if particles is None:
        pilot = ChainSettings(max_seconds=settings.max_seconds)
        particles = tuned_for_particles(run, pilot, _PILOT_SHARE).kernel.particles
    if run.budget:
        settings = settings.model_copy(
            update={"chains": _affordable_chains(run, settings, particles)}
        )
    _refuse_if_too_large(model, settings, particles)
    islands: list[Island] = []
    stop_reason = None
    while stop_reason is None:
        run.report("islands", len(islands))
        before = run.used()
        numbers = range(len(islands), min(len(islands) + 2, settings.max_islands))
        shape = settings.chains, settings.chain_length, particles
        islands += run.map(sail, [Voyage(*shape, run.stream.child(n)) for n in numbers])
        stop_reason = _stop_reason(settings, islands, run.seconds())
        if stop_reason == "ess" and run.aims_to_spend_all and len(islands) < settings.max_islands:
            stop_reason = None
        if stop_reason is None and 2 * run.used() - before > 1:
            stop_reason = "ess" if _stop_reason(settings, islands, 0) else "budget"
    theta, weights, log_evidences = pooled(islands)
    if not weights.any():
        raise FitError("every filter of every island collapsed; raise `particles` or `chains`")
    cut_short = f"It was cut short by {stop_reason}, after {len(islands)} islands."
    return population_result(
        Target.POSTERIOR,
        model.space.names,
        theta[weights > 0],
        np.log(weights[weights > 0]),
        [] if stop_reason == "ess" else [cut_short],
        ess=effective_size(theta, weights),
        diagnostics={
            "particles": particles,
            "log_evidence": float(log_mean(log_evidences)),
            "log_evidence_se": float(jackknife_se(log_evidences)),
            "islands": len(islands),
            "stop_reason": stop_reason,
        },
    )


def _affordable_chains(run: Run, settings: Smc2Settings, particles: int) -> int:
    """An island cannot be stopped half way, so their size is set by the cost of a tiny one."""
    before, length = run.used(), settings.chain_length
    if run.affordable() < _TRIAL_CHAINS * length * particles * _LEAST_ISLANDS:
        raise FitError(f"the budget of {run.budget} would not pay for even the smallest islands")
    run.map(sail, [Voyage(_TRIAL_CHAINS, length, particles, run.stream.child("trial"))])
    now = run.used()
    chains = _TRIAL_CHAINS * (END - now) / max(now - before, 1e-9) / (_LEAST_ISLANDS + 2)
    return int(np.clip(chains, _TRIAL_CHAINS, settings.chains))


def _stop_reason(settings: Smc2Settings, islands: list[Island], seconds: float) -> str | None:
    theta, weights, log_evidences = pooled(islands)
    precise = jackknife_se(log_evidences) < _EVIDENCE_SE
    enough = len(islands) >= min(_LEAST_ISLANDS, settings.max_islands)
    if precise and enough and effective_size(theta, weights).min() >= settings.ess:
        return "ess"
    if len(islands) >= settings.max_islands:
        return "max_islands"
    return "max_seconds" if seconds > settings.max_seconds else None


def _refuse_if_too_large(model: Model, settings: Smc2Settings, particles: int) -> None:
    """Each filter holds two generations of states and their weights, and a move copies it."""
    theta = model.space.starts(np.random.default_rng(0), 1)
    size = max(part.state_size(theta) for part in filters_of(model))
    needed = settings.chains * settings.chain_length * particles * 2 * (2 * size + 5) * 8
    if needed > _MOST_BYTES:
        raise FitError(
            f"SMC² would hold about {math.ceil(needed / 1e9)} GB of particles at once. Lower "
            "`chains` or `particles`, or use pmmh, which keeps no particles between steps."
        )


PARTICLES_SMC2 = Method(
    "particles-smc2",
    "The particles package's SMC², which also estimates the evidence",
    particles_smc2,
    Smc2Settings,
    needs=[Capability.FILTER],
    check=lambda model, settings: particles_missing(),
    imports=PARTICLES_IMPORTS,
)
