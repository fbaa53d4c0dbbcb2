"""Sequential ABC on the boarding-school outbreak, to one tolerance, beside pyABC and ABCpy.

The peers get a compiled event-by-event simulator, so that what is timed is the sampler. Every run
must agree with plain rejection at that tolerance, and times are for one effective draw. ABCpy gets
a smaller population, which favours it: its weights cost the square of that number, in Python.
"""

from __future__ import annotations

import logging
from functools import cache, partial

import numba
import numpy as np
import pyabc
from timing import print_times, race

import epiarena

SCHOOL = epiarena.load("boarding-school")
IN_BED = SCHOOL.model.data.values[:, 0]
PRIORS = {"beta": "uniform(0.5, 4)", "gamma": "uniform(0.1, 1.5)"}
SETTINGS = {"distance": {"transform": "sqrt"}, "tolerance": 8}
BOYS, SIZE = 763, 20
PARTICLES, ABCPY_PARTICLES, REFERENCE_DRAWS = 500, 100, 3000
MOST_ERRORS = 4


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
    return result.points, result.weights, result.ess.min()


def through_pyabc(particles, seed):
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
    sampler.new("sqlite://", {"roots": np.sqrt(IN_BED)}).stores_sum_stats = False
    points, weights = sampler.run(minimum_epsilon=SETTINGS["tolerance"]).get_distribution()
    return points[list(PRIORS)].to_numpy(), weights, 1 / np.sum(weights**2)


@cache
def reference():
    return through_epiarena(SCHOOL, "abc-rejection", REFERENCE_DRAWS, seed=0)[0]


def worst_error(points, weights, ess):
    """The largest gap from the reference in a mean or a variance, in standard errors."""
    centre = reference().mean(axis=0)
    found, expected = (np.hstack([x, (x - centre) ** 2]) for x in (points, reference()))
    error = expected.std(axis=0) * np.sqrt(1 / ess + 1 / len(expected))
    return float(np.max(np.abs(weights @ found - expected.mean(axis=0)) / error))


def for_each_effective_draw(timing):
    """Stops unless every run has the right answer."""
    if (worst := max(worst_error(*answer) for answer in timing.answers)) > MOST_ERRORS:
        raise SystemExit(f"{timing.name} is {worst:.1f} standard errors from rejection")
    return sum(timing.seconds) / sum(ess for _, _, ess in timing.answers)


def main():
    compiled = epiarena.SimulatorModel(simulate, PRIORS, IN_BED)
    samplers = {
        "epiarena": (partial(through_epiarena, SCHOOL, "abc-smc"), PARTICLES),
        "pyABC": (through_pyabc, PARTICLES),
        "ABCpy": (partial(through_epiarena, compiled, "abcpy-pmc"), ABCPY_PARTICLES),
    }
    through_epiarena(SCHOOL, "abc-smc", 20, seed=0)  # Both simulators are compiled on first use.
    simulate({"beta": 1.8, "gamma": 0.5}, np.random.default_rng(0))
    contenders = {name: partial(*sized) for name, sized in samplers.items()}
    ours, *rivals = race(contenders, repeats=2, warm_up=False)
    work = f"ABC-SMC on `boarding-school` to tolerance {SETTINGS['tolerance']}, an effective draw"
    for label, rival in zip([work, "the same"], rivals, strict=True):
        print_times(
            label, for_each_effective_draw(ours), rival.name, for_each_effective_draw(rival), 10
        )


if __name__ == "__main__":
    main()
