"""A 51-state simulation with its likelihood against its NumPy twin, and growth with links."""

import argparse
import math
import shutil
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from timing import race, report

import epiarena
from epiarena.experiments.flepimop.sources import read_truth
from epiarena.experiments.flepimop.synthetic import write_geography

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.metapopulation import UsStatesTwin

BATCH = 32
SIZES = [(750, 8), (3000, 2), (3000, 8), (3000, 32), (3000, 64)]
"""Subpopulations, and links from each."""


def against_numpy(synthetic):
    experiment = epiarena.load("us-states", synthetic=synthetic)
    model, twin = experiment.model, UsStatesTwin(experiment.file.parent)
    theta = model.space.point(read_truth(experiment.file.parent))

    def compiled(runs):
        return lambda _: float(model.score(np.tile(theta, (runs, 1)), 0)[-1].sum())

    contenders = {
        "compiled, one run": compiled(1),
        f"compiled, each of {BATCH}": compiled(BATCH),
        "NumPy, one run": lambda _: float(twin.score(theta).sum()),
    }
    timings = race(contenders, repeats=21)
    timings[1].seconds = [seconds / BATCH for seconds in timings[1].seconds]
    if not all(math.isclose(t.answers[0], timings[0].answers[0], rel_tol=1e-6) for t in timings):
        raise SystemExit("the log-likelihoods disagree")
    report("us-states: one simulation with its likelihood", timings)


def growth(count, links):
    """The us-flu model on a made-up map. Memory is the peak while building and running it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(epiarena.experiments.__file__).parent / "us_flu/experiment.yaml", folder)
        codes = write_geography(folder, count, links, np.random.default_rng(0))
        last_weeks = pd.date_range(end="2023-02-25", periods=2, freq="7D")
        index = pd.MultiIndex.from_product([last_weeks, codes], names=["date", "subpop"])
        pd.DataFrame({"admissions": 10}, index).to_csv(folder / "series.csv")
        model = epiarena.load(folder).model
        theta = model.space.starts(np.random.default_rng(0), 1)
        [timing] = race({"run": lambda _: model.score(theta, 0).sum()}, repeats=3)
        if not np.isfinite(timing.answers).all():
            raise SystemExit("the log-likelihood is not finite")
        tracemalloc.start()
        epiarena.load(folder).model.score(theta, 0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return {
        "subpopulations": count,
        "links": count * links,
        "ms a run": round(1e3 * timing.typical, 1),
        "peak MB": round(peak / 1e6),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["twin", "links"])
    parser.add_argument("--synthetic", action="store_true", help="do without flepiMoP's files")
    arguments = parser.parse_args()
    if arguments.part == "twin":
        against_numpy(arguments.synthetic)
    else:
        print(pd.DataFrame(growth(*size) for size in SIZES).to_string(index=False))
