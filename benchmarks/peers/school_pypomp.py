"""The boarding-school model for pypomp, as its documentation advises for speed on a processor:
a vectorised step, its own approximate binomial sampler, and JAX's default single precision.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from jax.scipy.special import expit, gammaln, logit, xlogy
from pypomp.random import fast_binomial

STEPS_A_DAY, BOYS, SIZE = 10, 763, 20
BOUNDS = {"beta": (0.5, 4), "gamma": (0.1, 1.5)}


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


class School:
    def __init__(self, times, in_bed, point):
        self.point, data = point, pd.DataFrame({"in_bed": in_bed}, times)
        self.pomp = pypomp.Pomp(
            *(data, pypomp.PompParameters(point), ["S", "I"], 0.0, start, step),
            dmeas=density,
            par_trans=pypomp.ParTrans(to_free, from_free),
            nstep=STEPS_A_DAY,
        )

    def log_likelihood(self, particles, seed):
        self.pomp.pfilter(particles, key=jax.random.key(seed))
        return float(np.asarray(self.pomp.results_history[-1].logLiks).item())

    def if2(self, particles, iterations, perturbation, seed):
        """The estimate, from a walk that does not cool."""
        walk = pypomp.RWSigma(dict.fromkeys(self.point, perturbation)).geometric_cooling(1)
        theta = pypomp.PompParameters(self.point)
        self.pomp.mif(particles, iterations, walk, key=jax.random.key(seed), theta=theta)
        estimate = self.pomp.theta.params(as_list=True)[0]
        return np.array([estimate[name] for name in self.point], float)
