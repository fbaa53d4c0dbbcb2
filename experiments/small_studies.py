"""What the small studies share: their figures are those of a comparison."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

import epiarena

METHODS = {"quick": "abc-rejection", "default": None, "paper": "all"}


def reproduce_comparison(
    name: str, *, size: str, synthetic: bool, out: Path, seed: int, workers: int | None
) -> None:
    experiment = epiarena.load(name, synthetic=synthetic)
    comparison = epiarena.compare(experiment, METHODS[size], seed=seed, workers=workers)
    figures = (comparison.folder / "figures").glob("*.png")
    for file in (*figures, comparison.folder / "scores.csv", comparison.report):
        shutil.copy(file, out)
    (out / "verdict.txt").write_text(f"{comparison!r}\n", encoding="utf-8")


def simulate_data(truth: Mapping[str, float], folder: Path) -> None:
    """Replace the data file by a typical outbreak at `truth`: of 21, the one of median size."""
    experiment = epiarena.load(folder)
    observed, section = experiment.model.data.to_frame(), experiment.entries["data"]
    long = epiarena.simulate(experiment, truth, runs=21, variables=list(observed.columns))
    totals = long[long["variable"] == observed.columns[-1]].groupby("run")["value"].sum()
    typical = long[long["run"] == totals.sort_values().index[len(totals) // 2]]
    wide = typical.pivot(index="time", columns="variable", values="value").loc[observed.index]
    wide.astype(int).to_csv(folder / section["file"], index_label=section["time"])
