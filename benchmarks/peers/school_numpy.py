"""The boarding-school model for the `particles` package, vectorised with NumPy."""

import numpy as np
import particles
from scipy.special import gammaln, xlogy

STEPS_A_DAY, BOYS, SIZE = 10, 763, 20


class School(particles.FeynmanKac):
    """A row of states is (S, I). As in ours, the recovered are not kept."""

    def __init__(self, in_bed, rng, beta, gamma):
        super().__init__(len(in_bed))
        self.in_bed, self.rng = in_bed, rng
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


def log_likelihood(in_bed, theta, count, rng, resample_below=1):
    """They resample when the share of effective particles is under `resample_below`."""
    model = School(in_bed, rng, *theta)
    smc = particles.SMC(fk=model, N=count, ESSrmin=resample_below, collect="off")
    with np.errstate(invalid="ignore"):
        smc.run()
    return smc.logLt
