"""The accuracy check that every method's `Result` is held to, and the reference answers."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

# A posterior is {parameter: (mean, sd)}. All figures were computed apart from this project.
BOARDING_SCHOOL = {"beta": (1.9027, 0.1651), "gamma": (0.5070, 0.0357)}
BOARDING_SCHOOL_ODE = {"beta": (1.7234, 0.0344), "gamma": (0.5318, 0.0292)}
EYAM = {"beta": (0.01990, 0.00183), "gamma": (3.253, 0.296)}
FIVE_HOSTS = {"spread": (1.653, 0.730), "extra": (1.032, 0.304)}

# By point, in the order of the parameters above.
LOG_LIKELIHOODS = {
    "boarding-school": {(1.8, 0.5): -60.82396, (2.2, 0.45): -63.13044},
    "boarding-school-ode": {(1.8, 0.5): -64.44067},
    "eyam": {(0.0197, 3.218): -40.52008, (0.0178, 2.73): -42.26567},
    "five-hosts": {(1.0, 1.0): -76.98667, (0.5, 1.5): -78.46513},
}
MAXIMA = {
    "boarding-school": ((1.878, 0.506), -60.683),
    "boarding-school-ode": ((1.721, 0.532), -61.268),
    "eyam": ((0.019602, 3.2039), -40.5180),
}
LOG_EVIDENCES = {
    "boarding-school": -65.6005,
    "boarding-school-ode": -67.9483,
    "eyam": -45.375,
    "five-hosts": -78.587,
}


class Moments(NamedTuple):
    mean: float
    sd: float
    kurtosis: float
    ess: float


def moments(result):
    """Each parameter's weighted moments and effective sample size, by name."""
    draws = result.draws.reshape(-1, len(result.names))
    log_weights = np.zeros(len(draws)) if result.log_weights is None else result.log_weights
    weights = softmax(np.ravel(log_weights))
    mean = weights @ draws
    variance = weights @ (draws - mean) ** 2
    kurtosis = weights @ (draws - mean) ** 4 / np.maximum(variance**2, np.finfo(float).tiny)
    ess = np.full(len(mean), 1 / np.sum(weights**2)) if result.ess is None else result.ess
    columns = zip(mean, np.sqrt(variance), kurtosis, ess, strict=True)
    return {name: Moments(*column) for name, column in zip(result.names, columns, strict=True)}


def errors(result, reference):
    """By name: the error of the mean in reference sds, and the relative error of the sd."""
    found = moments(result)
    return {
        name: ((found[name].mean - mean) / sd, found[name].sd / sd - 1)
        for name, (mean, sd) in reference.items()
    }


def assert_accurate(result, reference, mean_within=0.15, sd_within=0.15):
    """Each mean is within 0.15 reference sds, and each sd within 15%."""
    for name, (mean_error, sd_error) in errors(result, reference).items():
        assert abs(mean_error) <= mean_within, f"the mean of {name} is out by {mean_error:.3f} sd"
        assert abs(sd_error) <= sd_within, f"the sd of {name} is out by {sd_error:.1%}"


def assert_within_monte_carlo_error(result, reference, errors_allowed=4.0, least_ess=100):
    """Each mean and sd is within 4 of its standard errors, which follow from the result's ESS.

    `least_ess` keeps a sampler from passing by claiming to know nothing.
    """
    found = moments(result)
    for name, (mean_error, sd_error) in errors(result, reference).items():
        _, _, kurtosis, ess = found[name]
        assert ess >= least_ess, f"{name} has only {ess:.0f} effective draws"
        mean_z = mean_error * np.sqrt(ess)
        sd_z = sd_error / np.sqrt((max(kurtosis, 3) - 1) / (4 * ess))
        assert abs(mean_z) <= errors_allowed, f"the mean of {name} is out by {mean_z:.1f} se"
        assert abs(sd_z) <= errors_allowed, f"the sd of {name} is out by {sd_z:.1f} se"


def grid_posterior(names, axes, log_density):
    """A reference from `log_density`, a function of (count, parameters), on an even grid."""
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    weights = softmax(log_density(points))
    mean = weights @ points
    sd = np.sqrt(weights @ (points - mean) ** 2)
    return dict(zip(names, zip(mean, sd, strict=True), strict=True))
