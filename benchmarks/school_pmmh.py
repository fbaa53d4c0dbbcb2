"""Effective draws a second of PMMH, beside that of `particles` on the same model in NumPy.

We pay for our search and warm-up. They are given the mode, the covariance and no warm-up.
"""

import numpy as np
from particles import distributions, mcmc
from peers import school_numpy
from timing import judged, print_row, race

import epiarena
from epiarena.methods.convergence import rhat_and_ess
from epiarena.methods.particle.adapter import seeded
from epiarena.methods.run import Stream

THEIR_PARTICLES, THEIR_ITERATIONS = 100, 1000
PRIOR = distributions.StructDist(
    {"beta": distributions.Uniform(0.5, 4), "gamma": distributions.Uniform(0.1, 1.5)}
)


class TheirPmmh(mcmc.PMMH):
    def compute_post(self):
        """As theirs, which does not run on NumPy 2, but with a filter written for speed."""
        self.prop.lpost[0] = self.prior.logpdf(self.prop.theta).item()
        if np.isfinite(self.prop.lpost[0]):
            self.prop.lpost[0] += school_numpy.log_likelihood(
                self.data, self.prop.theta[0], self.Nx, self.rng, resample_below=0.5
            )


def summary(timing):
    """The effective draws a second, the posterior means, and those means' variances."""
    ess = np.sum([rhat_and_ess(draws)[1] for draws in timing.answers], axis=0)
    points = np.concatenate([draws.reshape(-1, 2) for draws in timing.answers])
    return ess.min() / sum(timing.seconds), points.mean(axis=0), points.var(axis=0) / ess


def main():
    model = epiarena.load("boarding-school", {"model": {"step": 0.1}}).model
    pilot, in_bed = epiarena.fit(model, "pmmh").points, model.data.values[:, 0]
    school_numpy.log_likelihood(in_bed, pilot[0], 10, np.random.default_rng(0))  # To compile.

    def ours(seed):
        return epiarena.fit(model, "pmmh", seed=seed, workers=1).draws

    def theirs(seed):
        sampler = TheirPmmh(
            niter=THEIR_ITERATIONS,
            prior=PRIOR,
            data=in_bed,
            Nx=THEIR_PARTICLES,
            theta0=np.array([tuple(pilot.mean(axis=0))], PRIOR.dtype),
            adaptive=False,
            rw_cov=2.38**2 / 2 * np.cov(pilot.T),
        )
        sampler.rng = np.random.default_rng(seed)
        with seeded(Stream(seed)):
            sampler.run()
        return sampler.arr[None]

    timings = race({"epiarena": ours, "particles": theirs}, repeats=3, warm_up=False)
    rates, means, variances = zip(*map(summary, timings), strict=True)
    if (np.abs(means[0] - means[1]) > 4 * np.sqrt(sum(variances))).any():
        raise SystemExit(f"the posterior means disagree: {means[0]} and {means[1]}")
    print_row(
        *("PMMH on it, effective draws a second", f"{rates[0]:.0f}"),
        *("`particles` with NumPy", f"{rates[1]:.1f}", *judged(rates[0] / rates[1], 30)),
    )


if __name__ == "__main__":
    main()
