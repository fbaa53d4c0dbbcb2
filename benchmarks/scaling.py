"""Time and memory at ten times the observations, particles, strata and rows of a file.

    python benchmarks/scaling.py

Work that is linear gives ratios of 10 or less. The last table is what a checkpoint costs.
"""

from __future__ import annotations

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.table import Table
from timing import hardware, race, report

import epiarena
from epiarena.methods.particle.filtering import filters_of
from epiarena.methods.registry import find_method
from epiarena.methods.runtime.journal import Journal
from epiarena.models.threads import using_workers

Work = Callable[[int], Any]
THETA = np.array([[0.4]])


def declaration(days: int, places: int) -> dict[str, Any]:
    """An endemic SIR on a ring of places, so that every day and place is as much work."""
    labels = np.array([f"p{place}" for place in range(places)])
    links = pd.DataFrame({"row": labels, "column": np.roll(labels, 1), "share": 0.1})
    cases = pd.DataFrame({"day": np.arange(days).repeat(places) + 1, "cases": 10})
    return {
        "model": {
            "strata": {"place": list(labels)},
            "compartments": {"S": 570, "I": 40, "R": 390},
            "transitions": {
                "infection": {"from": "S", "to": "I", "rate": "beta * (I + ring @ I) / 1000"},
                "recovery": {"from": "I", "to": "R", "rate": 0.25},
                "waning": {"from": "R", "to": "S", "rate": 0.025},
            },
            "step": 0.5,
        },
        "tables": {"ring": {"file": links, "matrix": "place"}},
        "parameters": {"beta": "uniform(0.1, 1)"},
        "observations": {"cases": "negbinomial(mean=infection + 0.1, size=10)"},
        "data": {"file": cases.assign(place=np.tile(labels, days)), "time": "day"},
    }


def filtering(days: int = 50, particles: int = 2000, places: int = 4) -> Work:
    [particle_filter] = filters_of(epiarena.load(declaration(days, places)).model)

    def work(seed: int) -> None:
        passes = particle_filter.run(THETA, particles, np.random.default_rng(seed))
        assert np.isfinite(passes.log_likelihoods).all(), "a collapsed filter stops early"

    return work


def loading(folder: Path, days: int, places: int) -> Work:
    entries, file = declaration(days, places), folder / f"{days}-{places}.csv"
    entries["data"]["file"].to_csv(file, index=False)
    entries["data"]["file"] = file
    return lambda _: epiarena.load(entries)


def peak_megabytes(work: Work) -> float:
    tracemalloc.start()
    with using_workers(1):
        work(0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def growth(folder: Path) -> None:
    cases: dict[str, tuple[int, Callable[[int], Work]]] = {
        "filter: observation times": (50, lambda size: filtering(days=size)),
        "filter: particles": (2000, lambda size: filtering(particles=size)),
        "filter: coupled strata": (50, lambda size: filtering(particles=256, places=size)),
        "loading: observation times": (100, lambda size: loading(folder, size, 20)),
        "loading: coupled strata": (100, lambda size: loading(folder, 20, size)),
    }
    table = Table("", "size", "seconds", "ratio", "peak MB", "ratio", caption=hardware())
    for name, (size, make) in cases.items():
        pair = {"usual": make(size), "tenfold": make(10 * size)}
        seconds = [timing.typical for timing in race(pair, repeats=3)]
        memory = [peak_megabytes(work) for work in pair.values()]
        figures = ((f"{a:.2g} to {b:.2g}", f"{b / a:.1f}") for a, b in (seconds, memory))
        table.add_row(name, f"{size} to {10 * size}", *(text for two in figures for text in two))
    Console(width=110).print(table)


def checkpoint_cost(folder: Path) -> None:
    model, method = epiarena.load("boarding-school").model, find_method("emcee")
    settings = {"ensembles": 2, "warmup": 20, "steps": 100}

    def with_checkpoint(seed: int) -> Any:
        with Journal(folder / "journal", method.identity(model, settings, seed)) as journal:
            return method.fit(model, settings, seed=seed, workers=1, journal=journal)

    contenders = {
        "without": lambda seed: method.fit(model, settings, seed=seed, workers=1),
        "with": with_checkpoint,
    }
    report("emcee on boarding-school, by checkpoint", race(contenders, repeats=5))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        growth(Path(scratch))
        checkpoint_cost(Path(scratch))
