"""IF2 on the boarding-school model beside pypomp's, with the same walk from the same start."""

import numpy as np
from peers import school_pypomp
from timing import print_race, race

import epiarena
from epiarena.methods.particle.swarm import Schedule, iterate
from epiarena.methods.run import Run, Stream

PARTICLES, ITERATIONS, PERTURBATION = 10_000, 10, 0.05
START = {"beta": 2.5, "gamma": 0.7}


def main():
    model = epiarena.load("boarding-school", {"model": {"step": 0.1}}).model
    start = model.space.to_free(model.space.point(START)[None])
    pomp = school_pypomp.School(model.data.times, model.data.values[:, 0], START)
    sd, adaptive = np.full(2, PERTURBATION), np.zeros(2, bool)
    schedule = Schedule(ITERATIONS, PARTICLES, sd, adaptive, cooling=1, joint=False)

    def ours(seed):
        [flown] = iterate(Run(model, seed), start, schedule, Stream(seed))
        return model.space.from_free(flown.means)[-1]

    def theirs(seed):
        return pomp.if2(PARTICLES, ITERATIONS, PERTURBATION, seed)

    timings = race({"epiarena": ours, "pypomp, vectorised": theirs}, repeats=5)
    print_race(f"IF2 on it, {ITERATIONS} iterations of {PARTICLES:,} particles", timings, aim=3)


if __name__ == "__main__":
    main()
