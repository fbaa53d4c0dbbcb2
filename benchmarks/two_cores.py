"""Each main kernel on two cores beside itself on one, by the wall clock, on a quiet machine."""

import time

import numpy as np
from timing import SYNTHETIC, print_times, race

import epiarena
from epiarena.methods.particle.replicates import evaluate
from epiarena.methods.particle.swarm import Schedule, iterate
from epiarena.methods.run import Run, Stream
from epiarena.models.threads import in_threads, using_workers

SCHOOL = np.array([[1.8, 0.5]])
ILLINOIS = np.array([[0.016, 0.008, 0.0114, 0.0099, 105, 117, 3700]])
CONTROL = "NumPy's matrix products, as a control"


def filters(model, theta, particles, replicates):
    return lambda seed: evaluate(Run(model, seed), theta, particles, replicates, Stream(seed))[0]


def if2(model, theta):
    starts = model.space.to_free(theta.repeat(2, axis=0))
    schedule = Schedule(10, 10_000, np.full(2, 0.05), np.zeros(2, bool), cooling=1, joint=False)
    return lambda seed: [x.means for x in iterate(Run(model, seed), starts, schedule, Stream(seed))]


def products(_):
    """Two equal tasks that need no Python and share nothing: the best that this machine allows."""

    def task(seed):
        return np.linalg.matrix_power(
            np.random.default_rng(seed).dirichlet(np.ones(800), 800), 1023
        )

    return [each.trace() for each in in_threads(task, [0, 1])]


def kernels():
    events = epiarena.load("boarding-school").model
    steps = epiarena.load("boarding-school", {"model": {"step": 0.1}}).model
    illinois = epiarena.load("illinois", synthetic=SYNTHETIC).model
    states = epiarena.load("us-states", synthetic=SYNTHETIC).model
    outbreaks, seasons = (
        SCHOOL.repeat(50_000, 0),
        states.space.starts(np.random.default_rng(0), 1024),
    )
    return {
        "16 `boarding-school` filters": filters(steps, SCHOOL, 10_000, 16),
        "IF2 from two starts": if2(steps, SCHOOL),
        "two Illinois filters": filters(illinois, ILLINOIS, 256, 2),
        "50,000 outbreaks, event by event": lambda seed: events.simulate(outbreaks, seed),
        "1,024 runs of the 51-state ODE": lambda seed: states.score(seasons, seed),
        CONTROL: products,
    }


def on(cores, work):
    def contender(seed):
        with using_workers(cores):
            return work(seed)

    return contender


def main():
    for name, work in kernels().items():
        two, one = race({"two": on(2, work), "one": on(1, work)}, 15, clock=time.perf_counter)
        if not np.array_equal(two.answers, one.answers, equal_nan=True):
            raise SystemExit(f"{name}: the answer depends on the number of cores")
        aim = None if name == CONTROL else 1.8
        print_times(f"two cores: {name}", two.typical, "one core", one.typical, aim)


if __name__ == "__main__":
    main()
