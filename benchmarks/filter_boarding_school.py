"""The boarding-school filter beside the same model in `particles` with NumPy.

python benchmarks/filter_boarding_school.py
"""

from __future__ import annotations

import numpy as np
import particles
from scipy.special import gammaln, xlogy
from timing import race, report, require_agreement

import epiarena
from epiarena.methods.particle.filtering import estimate_log_likelihoods, filters_of

PARTICLES, STEPS_A_DAY = 10_000, 10
BETA, GAMMA, BOYS, SIZE = 1.8, 0.5, 763, 20


class School(particles.FeynmanKac):
    """A row of states is (S, I). As in ours, the recovered are not kept."""

    def __init__(self, in_bed, seed, beta=BETA, gamma=GAMMA):
        super().__init__(len(in_bed))
        self.in_bed, self.rng = in_bed, np.random.default_rng(seed)
        self.beta, self.gamma = beta, gamma

    def M0(self, count):
        return self.M(0, np.tile([BOYS - 1, 1], (count, 1)))

    def M(self, day, states):
        susceptible, infected = states.T.copy()
        recovery = -np.expm1(-self.gamma / STEPS_A_DAY)
        for _ in range(STEPS_A_DAY):
            infection = -np.expm1(infected * (-self.beta / BOYS / STEPS_A_DAY))
            infections = self.rng.binomial(susceptible, infection)
            susceptible -= infections
            infected += infections - self.rng.binomial(infected, recovery)
        return np.column_stack([susceptible, infected])

    def logG(self, day, before, states):
        y, mean = self.in_bed[day], states[:, 1]
        ways = gammaln(y + SIZE) - gammaln(SIZE) - gammaln(y + 1)
        return ways + xlogy(y, mean / (mean + SIZE)) - SIZE * np.log1p(mean / SIZE)


def main():
    model = epiarena.load("boarding-school", {"model": {"step": 1 / STEPS_A_DAY}}).model
    filters, theta = filters_of(model), np.array([[BETA, GAMMA]])

    def ours(seed):
        return estimate_log_likelihoods(filters, theta, PARTICLES, np.random.default_rng(seed))[0]

    def theirs(seed):
        school = School(model.data.values[:, 0], seed)
        smc = particles.SMC(fk=school, N=PARTICLES, ESSrmin=1, collect="off")
        smc.run()
        return smc.logLt

    timings = race({"epiarena": ours, "particles with NumPy": theirs}, repeats=9)
    require_agreement(*timings)
    report(f"boarding-school filter, step 0.1, {PARTICLES:,} particles", timings)


if __name__ == "__main__":
    main()
