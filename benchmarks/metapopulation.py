"""A simulation of 51 states with its likelihood, beside its NumPy twin from the tests."""

import sys
from pathlib import Path

import numpy as np
from timing import SYNTHETIC, print_times, race

import epiarena
from epiarena.experiments.flepimop.inputs import read_truth

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.metapopulation import UsStatesTwin

BATCH, CALLS = 32, 10
"""A lone run is called `BATCH` times as often, so that the three take similar turns."""


def main():
    experiment = epiarena.load("us-states", synthetic=SYNTHETIC)
    model, twin = experiment.model, UsStatesTwin(experiment.file.parent)
    theta = model.space.point(read_truth(experiment.file.parent))
    points = np.tile(theta, (BATCH, 1))
    contenders = {
        "alone": lambda _: [model.score(points[:1], 0).sum() for _ in range(BATCH * CALLS)][-1],
        "in a batch": lambda _: [model.score(points, 0)[-1].sum() for _ in range(CALLS)][-1],
        "twin": lambda _: [twin.score(theta).sum() for _ in range(CALLS)][-1],
    }
    timings = race(contenders, repeats=9)
    if not all(np.allclose(each.answers, timings[-1].answers, rtol=1e-6) for each in timings):
        raise SystemExit("the log-likelihoods disagree")
    alone, batch, theirs = (each.typical / CALLS for each in timings)
    print_times(
        f"51-state simulation and likelihood, each of {BATCH}",
        batch / BATCH,
        "NumPy twin",
        theirs,
        50,
    )
    print_times("the same, one alone", alone / BATCH, "NumPy twin", theirs, 50)


if __name__ == "__main__":
    main()
