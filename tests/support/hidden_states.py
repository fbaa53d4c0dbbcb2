"""Small hidden processes whose likelihoods are known exactly, for the particle methods."""

import numpy as np
import pandas as pd
from scipy import stats

from epiarena.models.custom.step import StepModel
from epiarena.models.data import Cell, Data
from epiarena.models.interface import Capability, Model, Process
from epiarena.models.parameters import read_parameters
from support.accuracy import grid_posterior

MEMORY, JOLT = 0.7, 0.5
READINGS = np.array([2.9, 1.1, np.nan, 2.4, 0.0, 1.7])
PRIORS = {"drift": "uniform(-3, 4)", "origin": "normal(0, 3)"}


def step_level(level, drift, rng):
    return MEMORY * level + drift + JOLT * rng.standard_normal(len(level))


def log_normal_density(error):
    return -(error**2 + np.log(2 * np.pi)) / 2


def level_model(readings=READINGS, parameters=PRIORS):
    """A level that begins at `origin`, decays, drifts, is jolted, and is read with unit noise."""
    return StepModel(
        lambda p, particles, rng: {"level": p["origin"] + np.zeros(particles)},
        lambda p, state, row, rng: {"level": step_level(state["level"], p["drift"], rng)},
        lambda p, state, observed: log_normal_density(observed - state["level"]),
        parameters,
        readings,
        measure=lambda p, state, rng: rng.normal(state["level"]),
    )


def kalman(drift, origin, readings=READINGS):
    """The level model's conditional log-likelihoods and filtered means, each (rows, ...)."""
    mean, variance, terms, means = origin + 0.0 * drift, 0.0, [], []
    for reading in readings:
        mean, variance = MEMORY * mean + drift, MEMORY**2 * variance + JOLT**2
        terms.append(0 * mean)
        if not np.isnan(reading):
            terms[-1] = stats.norm.logpdf(reading, mean, np.sqrt(variance + 1))
            gain = variance / (variance + 1)
            mean, variance = mean + gain * (reading - mean), (1 - gain) * variance
        means.append(mean)
    return np.array(terms), np.array(means)


def level_log_likelihood(theta, readings=READINGS):
    return kalman(*np.transpose(theta), readings)[0].sum(axis=0)


def level_posterior():
    """The posterior under PRIORS, and the log evidence."""
    axes = np.linspace(-3, 4, 281), np.linspace(-12, 14, 261)

    def log_density(theta):
        return level_log_likelihood(theta) + stats.norm.logpdf(theta[:, 1], 0, 3) - np.log(7)

    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    evidence = np.exp(log_density(points)).sum() * np.prod([axis[1] - axis[0] for axis in axes])
    return grid_posterior(list(PRIORS), axes, log_density), np.log(evidence)


def counting_model(counts, prior="gamma(2, 1)"):
    """Poisson counts observed exactly: a filter collapses unless a particle hits each one."""
    return StepModel(
        lambda p, particles, rng: {"events": np.zeros(particles)},
        lambda p, state, row, rng: {"events": rng.poisson(p["rate"], len(state["events"]))},
        lambda p, state, observed: np.where(state["events"] == observed, 0, -np.inf),
        {"rate": prior},
        pd.Series(counts, pd.date_range("2020-03-01", periods=len(counts)), name="cases"),
    )


class Regions(Model):
    """A level model for each column of `readings`: one shared drift, and an origin each."""

    is_random = True
    simulator = "test"

    def __init__(self, readings):
        labels = [str(region) for region in range(readings.shape[1])]
        origins = {f"origin{label}": PRIORS["origin"] for label in labels}
        self.space = read_parameters({"drift": PRIORS["drift"], **origins}).space
        cells = tuple(Cell("y", (("region", label),)) for label in labels)
        self.data = Data(np.arange(1.0, len(readings) + 1), cells, readings)

    def lacks(self, capability):
        return None if capability is Capability.FILTER else "it is a test"

    def process(self, complete=False):
        return _Levels(self.data, np.arange(len(self.data.columns)))

    def log_likelihood(self, theta):
        columns = enumerate(self.data.values.T)
        return sum(level_log_likelihood(theta[[0, 1 + i]], readings) for i, readings in columns)


class _Levels(Process):
    def __init__(self, whole, regions):
        self.whole, self.regions = whole, regions
        cells = tuple(whole.columns[region] for region in regions)
        self.data = Data(whole.times, cells, whole.values[:, regions])
        self.variables = tuple(Cell("level", cell.labels) for cell in cells)

    def start(self, theta, particles, key):
        return theta.T[1 + self.regions] + np.zeros(particles)

    def weigh(self, states, parents, theta, row, key):
        rng, states = np.random.default_rng(key), states if parents is None else states[:, parents]
        states = np.array([step_level(level, theta[:, 0], rng) for level in states])
        return states, np.nan_to_num(log_normal_density(self.data.values[row, :, None] - states))

    def measure(self, states, parents, theta, row, key):
        raise NotImplementedError

    def read(self, states):
        return states

    def parts(self):
        return [_Levels(self.whole, region[None]) for region in self.regions]

    @property
    def influences(self):
        return np.array([0, *(1 + self.regions)])

    @property
    def starting_only(self):
        return 1 + self.regions


def many_regions(count):
    rng = np.random.default_rng(count)
    levels = [rng.normal(0, 3, count)]
    for _ in range(6):
        levels.append(step_level(levels[-1], 0.5, rng))
    return Regions(rng.normal(levels[1:]))
