"""Running tuned chains until they are long enough, and what they then show."""

from __future__ import annotations

import math

import numpy as np

from epiarena.methods.chains import joined, stranded_doubts
from epiarena.methods.convergence import chain_result, rhat_and_ess
from epiarena.methods.particle.posterior.chains import (
    Sampler,
    Steps,
    advance,
    longest_rejection_run,
    run_chains,
)
from epiarena.methods.particle.posterior.settings import ChainSettings
from epiarena.methods.particle.posterior.warmup import WANTED_NOISE, Tuned
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run
from epiarena.models.interface import Model

_GOOD_RHAT = 1.02
_TROUBLING_NOISE = 1.8


def sample(run: Run, settings: ChainSettings, tuned: Tuned, sampler: Sampler = advance) -> Result:
    """Run tuned chains, with nothing changing any more, until they are long enough."""
    stretches: list[Steps] = []
    positions, done, stop_reason = tuned.positions, 0, None
    goal = settings.steps or min(max(2 * settings.ess // settings.chains, 100), settings.max_steps)
    if run.aims_to_spend_all:
        goal = settings.steps or settings.max_steps
    while stop_reason is None:

        def report(steps: int, before: int = done, total: int = goal) -> None:
            run.report("sampling", before + steps, total)

        stream, deadline = run.stream.child("sampling", done), settings.max_seconds
        stretches.append(
            run_chains(run, positions, tuned.kernel, goal - done, stream, deadline, report, sampler)
        )
        chains = joined(stretches, axis=1)
        positions, done = chains.ends, chains.length
        growth = 0 if settings.steps else _growth_needed(chains, settings.ess)
        stop_reason = _stop_reason(settings, done, growth, run.seconds())
        if done < goal and run.budget and stop_reason != "max_seconds":
            stop_reason = "budget"
        goal = settings.steps or min(math.ceil(done * growth), settings.max_steps)
    return _result(run.model, settings, tuned, chains, stop_reason)


def _growth_needed(chains: Steps, wanted: int) -> float:
    """By what factor to lengthen the chains; 0 if they are long enough."""
    rhat, ess = rhat_and_ess(chains.free)
    if ess.min() >= wanted and rhat.max() <= _GOOD_RHAT:
        return 0
    return float(np.clip(1.03 * wanted / np.nan_to_num(ess.min(), nan=1), 1.1, 2))


def _stop_reason(settings: ChainSettings, done: int, growth: float, seconds: float) -> str | None:
    if done == settings.steps:
        return "steps"
    if not growth and not settings.steps:
        return "ess"
    if seconds > settings.max_seconds:
        return "max_seconds"
    return "max_steps" if done >= settings.max_steps and not settings.steps else None


def _result(
    model: Model, settings: ChainSettings, tuned: Tuned, chains: Steps, stop_reason: str
) -> Result:
    particles, stuck_for = tuned.kernel.particles, longest_rejection_run(chains.accepted)
    doubts = stranded_doubts(chains.log_likelihoods + model.space.free_log_prior(chains.free))
    if stuck_for >= max(50, chains.length / 10):
        doubts.append(
            f"A chain rejected {stuck_for} proposals in a row, of its {chains.length}. The usual "
            "cause is a lucky estimate of the likelihood, and the cure more particles."
        )
    if stop_reason.startswith("max_"):
        doubts.append(
            f"Sampling was cut short by {stop_reason} = {getattr(settings, stop_reason):g}, "
            f"after {chains.length} steps a chain."
        )
    warnings = []
    if tuned.noise > _TROUBLING_NOISE:
        advised = math.ceil(particles * (tuned.noise / WANTED_NOISE) ** 2)
        warnings.append(
            f"With {particles} particles the log-likelihood has an sd of {tuned.noise:.1f} or "
            f"more, which makes chains stick. Use at least {advised} particles."
        )
    return chain_result(
        Target.POSTERIOR,
        model.space.names,
        model.space.from_free(chains.free),
        doubts,
        warnings=warnings,
        diagnostics={
            "particles": particles,
            "log_likelihood_sd": tuned.noise,
            "acceptance_rate": float(chains.accepted.mean()),
            "independent_share": float(chains.independent.mean()),
            "longest_rejection_run": stuck_for,
            "warmup_steps": tuned.steps,
            "stop_reason": stop_reason,
        },
        traces={"log_likelihood": chains.log_likelihoods},
    )
