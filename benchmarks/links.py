"""How a metapopulation's time and memory grow with its links: `python benchmarks/links.py`."""

import shutil
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from timing import race

import epiarena
from epiarena.experiments.flepimop.synthetic import write_geography

SIZES = [(750, 8), (3000, 2), (3000, 8), (3000, 32), (3000, 64)]
"""Subpopulations, and links from each."""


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
    print(pd.DataFrame(growth(*size) for size in SIZES).to_string(index=False))
