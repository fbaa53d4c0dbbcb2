"""The boarding-school filter beside pypomp's, and beside that of `particles` with NumPy."""

import numpy as np
from peers import school_numpy, school_pypomp
from timing import print_race, race

import epiarena
from epiarena.methods.particle.filtering import estimate_log_likelihoods, filters_of

PARTICLES, POINT = 10_000, {"beta": 1.8, "gamma": 0.5}


def main():
    model = epiarena.load("boarding-school", {"model": {"step": 0.1}}).model
    filters, theta, in_bed = filters_of(model), model.space.point(POINT), model.data.values[:, 0]
    pomp, rng = school_pypomp.School(model.data.times, in_bed, POINT), np.random.default_rng(0)
    contenders = {
        "epiarena": lambda _: estimate_log_likelihoods(filters, theta[None], PARTICLES, rng)[0],
        "pypomp, vectorised": lambda seed: pomp.log_likelihood(PARTICLES, seed),
        "`particles` with NumPy": lambda _: school_numpy.log_likelihood(
            in_bed, theta, PARTICLES, rng
        ),
    }
    ours, jax, numpy = race(contenders, repeats=15)
    work = f"`boarding-school` filter, step 0.1, {PARTICLES:,} particles"
    print_race(work, [ours, jax], aim=3)
    print_race("the same", [ours, numpy], aim=10)


if __name__ == "__main__":
    main()
