"""The PMMH and SMC² of the `particles` package, as tasks."""

from __future__ import annotations

from typing import Any

import numpy as np
import particles
from particles import mcmc, smc_samplers
from scipy.special import softmax

from epiarena.methods.particle.adapter import CollapsingFilter, FreePrior, on_the_free_scale, seeded
from epiarena.methods.particle.posterior.chains import Segment, Steps
from epiarena.methods.proposals import fit_proposal
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

_DEGREES = 8
_INDEPENDENT_SHARE = 0.8


class _ContinuedPmmh(mcmc.PMMH):  # type: ignore[misc]
    """Their PMMH, going on from an estimate that has already been accepted."""

    log_target: float

    def step0(self) -> None:
        self.prop = smc_samplers.ThetaParticles(
            theta=self.theta0, lpost=np.array([self.log_target])
        )
        self.prop_arr = smc_samplers.view_2d_array(self.theta0)
        self.chain.copyto_at(0, self.prop, 0)

    def compute_post(self) -> None:
        # Theirs stores a one-element array as a number, which NumPy 2 no longer allows.
        self.prop.lpost[0] = self.prior.logpdf(self.prop.theta).item()
        if np.isfinite(self.prop.lpost[0]):
            estimator = self.alg_instance(smc_samplers.rec_to_dict(self.prop.theta[0]))
            estimator.run()
            self.prop.lpost[0] += estimator.logLt


def continue_chain(model: Model, segment: Segment) -> Steps:
    """Their random walk through one segment."""
    free, log_likelihood, kernel, length, stream = segment
    adapted, prior = on_the_free_scale(model), FreePrior(model.space)
    with seeded(stream):
        sampler = _ContinuedPmmh(
            niter=length + 1,
            ssm_cls=adapted,
            smc_cls=CollapsingFilter,
            prior=prior,
            data=adapted.data,
            Nx=kernel.particles,
            theta0=prior.structured(free),
            adaptive=False,
            rw_cov=kernel.proposal.widened(kernel.stride).covariance,
        )
        sampler.log_target = log_likelihood + float(model.space.free_log_prior(free))
        sampler.run()
    path = prior.plain(sampler.chain.theta)
    log_likelihoods = sampler.chain.lpost - model.space.free_log_prior(path)
    accepted = np.count_nonzero(np.diff(path, axis=0), axis=1) > 0
    strides = np.full(length, kernel.stride)
    return Steps(path[1:], log_likelihoods[1:], accepted, np.zeros(length, bool), strides)


class _FittedMove(smc_samplers.ArrayMetropolis):  # type: ignore[misc]
    """Mostly fresh draws from a t fitted to the population, which mix faster than their walk."""

    def __init__(self, prior: FreePrior, rng: np.random.Generator) -> None:
        self._prior, self._rng = prior, rng

    def calibrate(self, W: Floats, x: Any) -> None:
        with np.errstate(divide="ignore"):
            self._fitted = fit_proposal(self._prior.plain(x.theta), np.log(W), degrees=_DEGREES)

    def proposal(self, x: Any, xprop: Any) -> Floats:
        current, fitted = self._prior.plain(x.theta), self._fitted
        fresh, steps = self._rng.random(x.N) < _INDEPENDENT_SHARE, fitted.steps(self._rng, x.N)
        walked = current + 2 / np.sqrt(current.shape[1]) * steps
        proposed = np.where(fresh[:, None], fitted.mean + steps, walked)
        xprop.theta[:] = self._prior.structured(proposed)
        return np.where(fresh, fitted.log_density(current) - fitted.log_density(proposed), 0)


class _Smc2(smc_samplers.SMC2):  # type: ignore[misc]
    def alg_instance(self, theta: dict[str, float], N: int) -> CollapsingFilter:
        feynman_kac = self.fk_cls(ssm=self.ssm_cls(**theta), data=self.data)
        return CollapsingFilter(fk=feynman_kac, N=N, **self.smc_options)


def run_smc2(
    model: Model, chains: int, length: int, state_particles: int, stream: Stream
) -> tuple[Floats, Floats, float]:
    """Waste-free SMC²: points on the free scale, their weights and the log evidence.

    The points are the steps of `chains` chains, shaped (length, chains, parameters).
    """
    adapted, prior = on_the_free_scale(model), FreePrior(model.space)
    move = smc_samplers.MCMCSequenceWF(_FittedMove(prior, stream.rng("moves")), length)
    target = _Smc2(
        adapted, prior, adapted.data, init_Nx=state_particles, len_chain=length, move=move
    )
    with seeded(stream), np.errstate(invalid="ignore"):
        sampler = particles.SMC(fk=target, N=chains, collect="off")
        while not target.done(sampler) and not np.isnan(sampler.logLt):
            next(sampler)
    free = prior.plain(sampler.X.theta).reshape(length, chains, -1)
    if np.isnan(sampler.logLt):
        return free, np.zeros((length, chains)), -np.inf
    return free, softmax(sampler.wgts.lw).reshape(length, chains), float(sampler.logLt)
