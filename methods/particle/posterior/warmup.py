"""PMMH's warm-up: the only time at which its proposal and its particle count change."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from epiarena.methods.chains import stranded_chains
from epiarena.methods.convergence import rhat_and_ess
from epiarena.methods.particle.posterior.chains import Kernel, Steps, run_chains
from epiarena.methods.particle.posterior.settings import ChainSettings
from epiarena.methods.particle.replicates import noise, replicate
from epiarena.methods.particle.scales import by_parameter, start_spread
from epiarena.methods.particle.search import Search
from epiarena.methods.proposals import Proposal, fit_proposal
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats
from epiarena.models.space import Space

# The sd of the log-likelihood at which a good proposal costs least (Pitt et al. 2012).
WANTED_NOISE = 0.92

_MOST_PARTICLES = 50_000
# The simulators work on 16 particles at a time.
_COUNT_STEP, _LEAST_PARTICLES = 16, 32
_NOISE_POINTS, _NOISE_REPLICATES = 4, 20
_DEGREES = 6
_FIRST_WINDOW = 30
_MOST_STEPS = 4000
# Under a budget, no particles are added that would leave a chain fewer steps than this.
_STEPS_TO_AFFORD = 300
WARM_UP_SHARE = 0.5


class Tuned(NamedTuple):
    """Chains that are ready to move."""

    positions: tuple[Floats, Floats]
    """Each chain's point on the free scale, and its log-likelihood estimate there."""
    kernel: Kernel
    noise: float = math.nan
    steps: int = 0


def first_guess(
    space: Space, positions: tuple[Floats, Floats], particles: int, near: Floats
) -> Tuned:
    """Untuned chains, whose proposal covers the points `near`."""
    proposal = fit_proposal(near, degrees=_DEGREES, fallback_sd=start_spread(space) / 10)
    return Tuned(positions, Kernel(particles, proposal, 0.3, _usual_stride(space), adapting=True))


def from_search(run: Run, settings: ChainSettings) -> Tuned:
    search = Search(run, settings.particles)
    positions = search.best(settings.chains)
    return first_guess(run.model.space, positions, search.particles, near=positions[0])


def warm_up(run: Run, settings: ChainSettings, tuned: Tuned, until: float = WARM_UP_SHARE) -> Tuned:
    """Run windows of doubling length, retuning after each, until one of them mixes well.

    It ends sooner if the share `until` of the budget is spent.
    """
    space, deadline = run.model.space, settings.max_seconds / 2
    tuned = tuned._replace(kernel=_overridden(tuned.kernel, space, settings))
    total = _MOST_STEPS if settings.warmup is None else settings.warmup
    length = _FIRST_WINDOW
    while (done := tuned.steps) < total and not run.spent_all(until):
        length = total - done if done + 2 * length > total else length
        stream, used = run.stream.child("warm-up", done), tuned.kernel.particles

        def report(steps: int, before: int = done) -> None:
            run.report("warm-up", before + steps, settings.warmup)

        window = run_chains(
            run, tuned.positions, tuned.kernel, length, stream, deadline, report, until=until
        )
        if window.length < length / 2 and done and run.budget:
            tuned = tuned._replace(positions=window.ends, steps=done + window.length)
            break  # It is too short to improve on the last one's tuning.
        kernel = _overridden(_refitted(tuned.kernel, window, space), space, settings)
        if run.affordable(until + 0.1) < _NOISE_POINTS * _NOISE_REPLICATES * used:
            tuned = Tuned(window.ends, kernel, tuned.noise, done + window.length)
            break
        measured = _measure_noise(run, window.ends[0], used, stream)
        tuned = Tuned(window.ends, kernel, measured, done + window.length)
        most = max(used, run.affordable() / (_STEPS_TO_AFFORD * settings.chains))
        count = settings.particles or int(min(_next_count(used, measured), most))
        tuned = recounted(run, tuned, count, stream)
        settled = used / 2 <= tuned.kernel.particles <= 2 * used and _mixes(window)
        if (settled and settings.warmup is None) or run.seconds() > deadline:
            break
        length *= 2
    return tuned._replace(kernel=tuned.kernel._replace(adapting=False))


def recounted(run: Run, tuned: Tuned, particles: int, stream: Stream) -> Tuned:
    """The same chains with another particle count."""
    if particles == tuned.kernel.particles:
        return tuned
    return tuned._replace(
        positions=rescored(run, tuned.positions, particles, stream),
        kernel=tuned.kernel._replace(particles=particles),
        noise=tuned.noise * math.sqrt(tuned.kernel.particles / particles),
    )


def _refitted(kernel: Kernel, window: Steps, space: Space) -> Kernel:
    """Fit the proposal to the window, and favour the kind of move that travelled further."""
    sound = np.ones(len(window.free), bool)
    sound[stranded_chains(window.log_likelihoods + space.free_log_prior(window.free))] = False
    if not sound.any():
        return kernel
    points = window.free[sound, window.length // 4 :].reshape(-1, len(space))
    narrower = np.sqrt(np.diag(kernel.proposal.covariance)) / 4
    proposal = fit_proposal(points, degrees=_DEGREES, fallback_sd=narrower)
    jumps = np.diff(proposal.whiten(window.free.reshape(-1, len(space))), axis=0, prepend=0)
    distances = np.sum(jumps**2, axis=1).reshape(window.accepted.shape)[:, 1:]
    fresh = window.independent[:, 1:]
    by_fresh, by_walk = (distances[kind].sum() / max(kind.sum(), 1) for kind in (fresh, ~fresh))
    share = by_fresh**2 / (by_fresh**2 + by_walk**2) if by_fresh + by_walk else 0.5
    return kernel._replace(proposal=proposal, independent_share=float(np.clip(share, 0.2, 0.9)))


def _overridden(kernel: Kernel, space: Space, settings: ChainSettings) -> Kernel:
    if settings.proposal_sd is None:
        return kernel
    walk = Proposal(np.zeros(len(space)), np.diag(by_parameter(space, settings.proposal_sd)))
    return Kernel(kernel.particles, walk, independent_share=0, stride=1)


def _measure_noise(run: Run, free: Floats, particles: int, stream: Stream) -> float:
    theta = run.model.space.from_free(free[np.arange(_NOISE_POINTS) % len(free)])
    estimates = replicate(run, theta, particles, _NOISE_REPLICATES, stream.child("noise"))
    return noise(estimates.sum(axis=0))


def _next_count(particles: int, measured: float) -> int:
    """The variance falls as one over the count. A small change is not worth making."""
    factor = float(np.clip((measured / WANTED_NOISE) ** 2, 1 / 3, 4))
    if 0.8 < factor < 1.2:
        return particles
    count = _COUNT_STEP * math.ceil(particles * factor / _COUNT_STEP)
    return int(np.clip(count, _LEAST_PARTICLES, _MOST_PARTICLES))


def rescored(
    run: Run, positions: tuple[Floats, Floats], particles: int, stream: Stream
) -> tuple[Floats, Floats]:
    """Fresh estimates, since a lucky one from fewer particles would hold its chain fast."""
    free, before = positions
    theta = run.model.space.from_free(free)
    after = replicate(run, theta, particles, 1, stream.child("rescore")).sum(axis=(0, 2))
    return free, np.where(np.isfinite(after), after, before)


def _mixes(window: Steps) -> bool:
    """Whether the window holds enough effective draws to fit a covariance to."""
    enough = 30 + 15 * window.free.shape[-1]
    if window.accepted.sum() < enough:
        return False
    rhat, ess = rhat_and_ess(window.free)
    return bool(rhat.max() < 1.1 and ess.min() >= enough)


def _usual_stride(space: Space) -> float:
    """Roberts, Gelman and Gilks' 2.38 / sqrt(d), less what the t's heavy tails add."""
    return 2.38 * math.sqrt((_DEGREES - 2) / _DEGREES / len(space))
