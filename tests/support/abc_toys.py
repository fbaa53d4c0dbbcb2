"""Small models whose ABC posterior at any tolerance can be summed exactly."""

import numpy as np
from scipy import stats

from epiarena.models.custom.simulator import SimulatorModel
from epiarena.models.custom.step import StepModel
from support.accuracy import grid_posterior

# Of n cases, each is still ill a week later with chance p, and again the week after.
PRIORS = {"n": "integers(5, 20)", "p": "beta(2, 3)"}
STILL_ILL = [9, 5]
MANHATTAN = {"norm": "manhattan"}


def recovery_simulator(data=STILL_ILL):
    def simulate(parameters, rng):
        first = rng.binomial(parameters["n"], parameters["p"])
        return np.column_stack([first, rng.binomial(first, parameters["p"])])

    return SimulatorModel(simulate, PRIORS, data, batch=True)


def recovery_process():
    """The same model in a form that can be stopped early."""
    return StepModel(
        lambda parameters, particles, rng: {"ill": parameters["n"]},
        lambda parameters, state, row, rng: {"ill": rng.binomial(state["ill"], parameters["p"])},
        lambda parameters, state, observed: np.where(state["ill"] == observed, 0, -np.inf),
        PRIORS,
        STILL_ILL,
        measure=lambda parameters, state, rng: state["ill"],
    )


def recovery_posterior(kernel):
    """The posterior when a Manhattan distance d is accepted with chance `kernel(d)`."""
    first, second = np.mgrid[:21, :21].reshape(2, -1)
    accepted = kernel(abs(first - STILL_ILL[0]) + abs(second - STILL_ILL[1]))

    def log_density(points):
        n, p = points.T[..., None]
        chances = stats.binom.pmf(first, n, p) * stats.binom.pmf(second, first, p)
        with np.errstate(divide="ignore"):
            return np.log(chances @ accepted) + stats.beta.logpdf(p[:, 0], 2, 3)

    axes = [np.arange(5, 21), np.linspace(0.01, 0.99, 50)]
    return grid_posterior(["n", "p"], axes, log_density)
