"""Effective draws a second of PMMH, beside that of `particles` on the same model in NumPy.

python benchmarks/pmmh.py [their iterations]

We pay for our search and warm-up. They are given the mode, the covariance and no warm-up.
"""

from __future__ import annotations

import sys

import filter_boarding_school as school
import numpy as np
import particles
from particles import distributions, mcmc
from timing import hardware, race

import epiarena
from epiarena.methods.convergence import rhat_and_ess
from epiarena.methods.particle.adapter import seeded
from epiarena.methods.run import Stream

THEIR_PARTICLES = 100
PRIOR = distributions.StructDist(
    {"beta": distributions.Uniform(0.5, 4), "gamma": distributions.Uniform(0.1, 1.5)}
)


class TheirPmmh(mcmc.PMMH):
    def compute_post(self):
        """As theirs, which does not run on NumPy 2, but with a filter written for speed."""
        self.prop.lpost[0] = self.prior.logpdf(self.prop.theta).item()
        if np.isfinite(self.prop.lpost[0]):
            model = school.School(self.data, self.rng, *self.prop.theta[0])
            smc = particles.SMC(fk=model, N=self.Nx, collect="off")
            with np.errstate(invalid="ignore"):
                smc.run()
            self.prop.lpost[0] += smc.logLt


def main(iterations=1000):
    model = epiarena.load("boarding-school", {"model": {"step": 1 / school.STEPS_A_DAY}}).model
    pilot = epiarena.fit(model, "pmmh").points

    def ours(seed):
        return epiarena.fit(model, "pmmh", seed=seed, workers=1).draws

    def theirs(seed):
        sampler = TheirPmmh(
            niter=iterations,
            prior=PRIOR,
            data=model.data.values[:, 0],
            Nx=THEIR_PARTICLES,
            theta0=np.array([tuple(pilot.mean(axis=0))], PRIOR.dtype),
            adaptive=False,
            rw_cov=2.38**2 / 2 * np.cov(pilot.T),
        )
        sampler.rng = np.random.default_rng(seed)
        with seeded(Stream(seed)):
            sampler.run()
        return sampler.arr[None]

    timings = race({"epiarena": ours, "particles with NumPy": theirs}, repeats=3, warm_up=False)
    rates, means, variances = [], [], []
    for timing in timings:
        ess = np.sum([rhat_and_ess(draws)[1] for draws in timing.answers], axis=0)
        points = np.concatenate([draws.reshape(-1, 2) for draws in timing.answers])
        rates.append(ess.min() / sum(timing.seconds))
        means.append(points.mean(axis=0))
        variances.append(points.var(axis=0) / ess)
        print(
            f"{timing.name}: {rates[-1]:.0f} effective draws a second, means {means[-1].round(3)}"
        )
    if (np.abs(means[0] - means[1]) > 4 * np.sqrt(sum(variances))).any():
        raise SystemExit("the two posteriors disagree")
    print(f"ratio {rates[0] / rates[1]:.0f} on {hardware()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
