"""Made-up inputs in flepiMoP's formats, simulated from a known truth."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import epiarena
from epiarena.experiments.flepimop.inputs import TUTORIAL_TRUTH, write_truth

_STATES, _NEIGHBOURS = 51, 8


def two_provinces(folder: Path) -> None:
    files = {
        "geodata.csv": "subpop,population\nlarge_province,12000\nsmall_province,3000\n",
        "mobility.csv": "ori,dest,amount\n"
        "large_province,small_province,150\nsmall_province,large_province,90\n",
        "initial.csv": "subpop,mc_name,amount\n"
        "large_province,S,11992\nlarge_province,E,8\nsmall_province,S,3000\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    daily = _daily(folder, TUTORIAL_TRUTH, ["incidHosp"], "2020-08-31")
    daily.rename(columns={"incidHosp": "incidH"}).to_csv(folder / "series.csv")


def us_states(folder: Path) -> None:
    rng = np.random.default_rng(1)
    codes = write_geography(folder, _STATES, _NEIGHBOURS, rng)
    truth = _drawn({"Ro_season": (0.5, 2), "Ro_sunny": (1, 4)}, codes, rng)
    daily = _daily(folder, truth, ["incidCase", "incidHosp", "incidDeath"], "2024-07-31")
    daily.to_csv(folder / "series.csv")


def us_flu(folder: Path) -> None:
    rng = np.random.default_rng(2)
    codes = write_geography(folder, _STATES, _NEIGHBOURS, rng)
    ranges = {
        "Ro": (1.3, 1.55),
        "Ro_winter": (0.7, 1.1),
        "log10_seed": (-4.3, -3.3),
        "log10_hosp": (-3.1, -2.6),
    }
    daily = _daily(folder, _drawn(ranges, codes, rng), ["incidHosp"], "2023-02-25").reset_index()
    means = daily.groupby([pd.Grouper(key="date", freq="W-SAT"), "subpop"])["incidHosp"].sum()
    admissions = pd.Series(rng.negative_binomial(10, 10 / (10 + means.to_numpy())), means.index)
    admissions.rename("admissions").to_csv(folder / "series.csv")


def write_geography(folder: Path, count: int, links: int, rng: np.random.Generator) -> list[str]:
    """Places scattered over a square, from which a few percent commute to the `links` nearest."""
    codes = np.array([f"{number:05}" for number in range(1, count + 1)])
    people = np.rint(rng.lognormal(15, 0.8, count)).astype(int)
    pd.DataFrame({"subpop": codes, "population": people}).to_csv(
        folder / "geodata.csv", index=False
    )
    places = rng.random((count, 2))
    nearest = KDTree(places).query(places, range(2, links + 2))[1]
    shares = rng.uniform(0.01, 0.04, (count, 1)) * rng.dirichlet(np.ones(links), count)
    mobility = {
        "ori": np.repeat(codes, links),
        "dest": codes[nearest.ravel()],
        "amount": np.ceil(people[:, None] * shares).astype(int).ravel(),
    }
    pd.DataFrame(mobility).to_csv(folder / "mobility.csv", index=False)
    return list(map(str, codes))


def _drawn(
    ranges: Mapping[str, tuple[float, float]], codes: list[str], rng: np.random.Generator
) -> dict[str, float]:
    return {
        f"{name}[{code}]": rng.uniform(low, high)
        for name, (low, high) in ranges.items()
        for code in codes
    }


def _daily(folder: Path, truth: Mapping[str, float], names: list[str], until: str) -> pd.DataFrame:
    """Record the truth, and give its series by date and subpopulation."""
    write_truth(truth, folder)
    unobserved = epiarena.load(folder, {"observations": None, "data": None})
    long = epiarena.simulate(unobserved, truth, variables=names, until=until)
    long = long.rename(columns={"time": "date"}).astype({"subpop": str, "variable": str})
    return long.pivot(index=["date", "subpop"], columns="variable", values="value")
