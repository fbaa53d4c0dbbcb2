"""Sequential ABC on the boarding-school outbreak, to one tolerance, beside pyABC or ABCpy.

uv run --with pyabc python benchmarks/abc_smc.py pyabc
python benchmarks/abc_smc.py abcpy --particles 200

The peers get a compiled event-by-event simulator, so that what is timed is the sampler.
"""

from __future__ import annotations

import logging
from argparse import ArgumentParser
from functools import partial

import numba
import numpy as np
from timing import race, report, require_agreement

import epiarena

SCHOOL = epiarena.load("boarding-school")
IN_BED = SCHOOL.model.data.values[:, 0]
PRIORS = {"beta": "uniform(0.5, 4)", "gamma": "uniform(0.1, 1.5)"}
SETTINGS = {"distance": {"transform": "sqrt"}, "tolerance": 9}
BOYS, SIZE = 763, 20


@numba.njit
def outbreak(beta, gamma, days, rng):
    susceptible, infected, in_bed = BOYS - 1, 1, np.zeros(days)
    for day in range(days):
        time = 0.0
        while infected:
            infection = beta * susceptible / BOYS
            time += rng.standard_exponential() / ((infection + gamma) * infected)
            if time > 1:
                break
            caught = rng.random() * (infection + gamma) < infection
            susceptible, infected = susceptible - caught, infected + 2 * caught - 1
        in_bed[day] = rng.poisson(rng.gamma(SIZE, infected / SIZE))
    return in_bed


def simulate(parameters, rng):
    return outbreak(parameters["beta"], parameters["gamma"], len(IN_BED), rng)


def through_epiarena(model, method, particles, seed):
    result = epiarena.fit(model, method, SETTINGS | {"particles": particles}, seed=seed, workers=1)
    assert result.diagnostics["tolerance"] == SETTINGS["tolerance"]
    return summarise(method, result.points, result.weights, result.ess.min())


def through_pyabc(particles, seed):
    import pyabc

    class MedianToTolerance(pyabc.MedianEpsilon):
        def __call__(self, t):
            return max(super().__call__(t), SETTINGS["tolerance"])

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(seed)  # noqa: NPY002 (pyABC draws from the global generator)
    rng = np.random.default_rng(seed)
    sampler = pyabc.ABCSMC(
        lambda parameters: {"roots": np.sqrt(simulate(parameters, rng))},
        pyabc.Distribution(beta=pyabc.RV("uniform", 0.5, 3.5), gamma=pyabc.RV("uniform", 0.1, 1.4)),
        lambda simulated, observed: np.linalg.norm(simulated["roots"] - observed["roots"]),
        population_size=particles,
        eps=MedianToTolerance(),
        sampler=pyabc.SingleCoreSampler(),
    )
    sampler.new("sqlite://", {"roots": np.sqrt(IN_BED)}, stores_sum_stats=False)
    points, weights = sampler.run(minimum_epsilon=SETTINGS["tolerance"]).get_distribution()
    return summarise("pyabc", points[list(PRIORS)].to_numpy(), weights, 1 / np.sum(weights**2))


def summarise(name, points, weights, ess):
    mean = weights @ points
    sd = np.sqrt(weights @ (points - mean) ** 2)
    print(f"{name}: means {mean.round(3)}, sds {sd.round(3)}, {ess:.0f} effective draws")
    return float(mean[0] / mean[1])


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["pyabc", "abcpy"])
    parser.add_argument("--particles", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    chosen = parser.parse_args()
    ours = partial(through_epiarena, SCHOOL, "abc-smc")
    compiled = epiarena.SimulatorModel(simulate, PRIORS, IN_BED)
    peers = {"pyabc": through_pyabc, "abcpy": partial(through_epiarena, compiled, "abcpy-pmc")}
    contenders = {"abc-smc": ours, chosen.peer: peers[chosen.peer]}
    for contender in contenders.values():
        contender(20, 0)
    sized = {name: partial(run, chosen.particles) for name, run in contenders.items()}
    timings = race(sized, chosen.repeats, warm_up=False)
    require_agreement(*timings)
    report("Time to tolerance 9; the answer is the mean of beta over that of gamma", timings)
