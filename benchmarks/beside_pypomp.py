"""The boarding-school filter and IF2 beside pypomp, in an environment of their own.

uv run --isolated --python 3.12 --with pypomp==1.2.0 benchmarks/beside_pypomp.py

pypomp is used as its documentation advises for speed on a processor: a vectorised step, its own
approximate binomial sampler, and JAX's default single precision.
"""

from __future__ import annotations

import os

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from jax.scipy.special import expit, gammaln, logit, xlogy
from pypomp.random import fast_binomial
from timing import race, report, require_agreement

import epiarena
from epiarena.methods.particle.filtering import estimate_log_likelihoods, filters_of
from epiarena.methods.particle.swarm import Schedule, iterate
from epiarena.methods.run import Run, Stream

PARTICLES, SWARM, ITERATIONS, PERTURBATION = 10_000, 2000, 20, 0.05
POINT, BOUNDS = {"beta": 1.8, "gamma": 0.5}, {"beta": (0.5, 4), "gamma": (0.1, 1.5)}
BOYS, SIZE = 763, 20


def start(theta_, key, covars, t0):
    return {"S": BOYS - 1.0, "I": 1.0}


@pypomp.vectorized
def step(X_, theta_, key, covars, t, dt):
    susceptible, infected = X_["S"], X_["I"]
    first, second = jax.random.split(key)
    infections = fast_binomial(
        first, susceptible, -jnp.expm1(-theta_["beta"] * infected / BOYS * dt)
    )
    recoveries = fast_binomial(second, infected, -jnp.expm1(-theta_["gamma"] * dt))
    return {"S": susceptible - infections, "I": infected + infections - recoveries}


def density(Y_, X_, theta_, covars, t):
    y, mean = Y_["in_bed"], X_["I"]
    ways = gammaln(y + SIZE) - gammaln(SIZE) - gammaln(y + 1)
    return ways + xlogy(y, mean / (mean + SIZE)) - SIZE * jnp.log1p(mean / SIZE)


def to_free(theta):
    return {name: logit((theta[name] - low) / (high - low)) for name, (low, high) in BOUNDS.items()}


def from_free(free):
    return {name: low + (high - low) * expit(free[name]) for name, (low, high) in BOUNDS.items()}


def main():
    if hasattr(os, "sched_setaffinity"):  # JAX starts a thread for each core that it may use.
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    model = epiarena.load("boarding-school", {"model": {"step": 0.1}}).model
    filters, theta = filters_of(model), np.array([list(POINT.values())])
    data = pd.DataFrame({"in_bed": model.data.values[:, 0]}, model.data.times)
    theirs = pypomp.Pomp(
        *(data, pypomp.PompParameters(POINT), ["S", "I"], 0.0, start, step),
        dmeas=density,
        par_trans=pypomp.ParTrans(to_free, from_free),
        nstep=10,
    )
    schedule = Schedule(ITERATIONS, SWARM, np.full(2, PERTURBATION), np.zeros(2, bool), 1, False)
    walk = pypomp.RWSigma(dict.fromkeys(POINT, PERTURBATION)).geometric_cooling(1)

    def our_filter(seed):
        return estimate_log_likelihoods(filters, theta, PARTICLES, np.random.default_rng(seed))[0]

    def their_filter(seed):
        theirs.pfilter(PARTICLES, key=jax.random.key(seed))
        return float(np.asarray(theirs.results_history[-1].logLiks).item())

    def our_if2(seed):
        [flown] = iterate(Run(model, seed), model.space.to_free(theta), schedule, Stream(seed))
        return model.space.from_free(flown.means)[-1, 0]

    def their_if2(seed):
        theirs.mif(
            SWARM, ITERATIONS, walk, key=jax.random.key(seed), theta=pypomp.PompParameters(POINT)
        )
        return float(theirs.theta.params(as_list=True)[0]["beta"])

    for title, contenders in {
        f"filter, {PARTICLES:,} particles: log-likelihood": (our_filter, their_filter),
        f"IF2, {ITERATIONS} iterations of {SWARM:,} particles: β": (our_if2, their_if2),
    }.items():
        timings = race(dict(zip(["epiarena", "pypomp"], contenders, strict=True)))
        require_agreement(*timings)
        report(title, timings)


if __name__ == "__main__":
    main()
