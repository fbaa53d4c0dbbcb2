"""The boarding-school outbreak event by event, compiled, for the peers' ABC samplers."""

import numba
import numpy as np

BOYS, SIZE, DAYS = 763, 20, 14
BOUNDS = {"beta": (0.5, 4), "gamma": (0.1, 1.5)}


@numba.njit
def roots_in_bed(beta, gamma, rng):
    """The square roots of the daily counts, which are what the distance compares."""
    susceptible, infected, in_bed = BOYS - 1, 1, np.zeros(DAYS)
    for day in range(DAYS):
        time = 0.0
        while infected:
            infection = beta * susceptible / BOYS
            time += rng.standard_exponential() / ((infection + gamma) * infected)
            if time > 1:
                break
            caught = rng.random() * (infection + gamma) < infection
            susceptible, infected = susceptible - caught, infected + 2 * caught - 1
        in_bed[day] = rng.poisson(rng.gamma(SIZE, infected / SIZE))
    return np.sqrt(in_bed)
