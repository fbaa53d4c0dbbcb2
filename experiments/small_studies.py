"""What the small studies share: their figures are those of a comparison."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

import epiarena

METHODS = {"quick": "abc-rejection", "default": None, "paper": "all"}
CAPTIONS = {
    "posteriors": "## Posteriors\n\nThe exact one is shaded.",
    "intervals": "The 95% intervals, with the exact one shaded:",
    "cost": "## Accuracy against cost\n\nA hollow marker is a fit that did not converge.",
    "fits": "## Each fit against the data\n\nThe bands hold 50% and 90% of its simulations.",
    "tolerances": "## ABC as the tolerance falls\n\nThe grey band is the exact mean ± sd.",
}


def reproduce_comparison(
    name: str, *, size: str, synthetic: bool, out: Path, seed: int, workers: int | None
) -> None:
    experiment = epiarena.load(name, synthetic=synthetic)
    fits = out / "fits" / (f"{size}-seed-{seed}" + "-synthetic" * synthetic)
    comparison = epiarena.compare(
        experiment, METHODS[size], seed=seed, workers=workers, out=fits, track=False, resume=True
    )
    flags = f" --size {size}" * (size != "default") + " --synthetic" * synthetic
    flags += f" --seed {seed}" * bool(seed)
    paragraphs = [
        f"# {name}" + ", on synthetic data" * synthetic,
        comparison.to_markdown(),
        f"Made by `epiarena reproduce {name}{flags}`. Distances are in the exact posterior's sds, "
        "and [scores.csv](scores.csv) has every score.",
    ]
    for figure, caption in CAPTIONS.items():
        if (file := fits / "figures" / f"{figure}.png").exists():
            shutil.copy(file, out)
            paragraphs += [caption, f"![{figure}]({file.name})"]
    shutil.copy(comparison.report, out)
    comparison.table().to_csv(out / "scores.csv", float_format="%.4g")
    (out / "README.md").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")


def simulate_data(truth: Mapping[str, float], folder: Path) -> None:
    """Replace the data file by a typical outbreak at `truth`: of 21, the one of median size."""
    experiment = epiarena.load(folder)
    observed, section = experiment.model.data.to_frame(), experiment.entries["data"]
    long = epiarena.simulate(experiment, truth, runs=21, variables=list(observed.columns))
    totals = long[long["variable"] == observed.columns[-1]].groupby("run")["value"].sum()
    typical = long[long["run"] == totals.sort_values().index[len(totals) // 2]]
    wide = typical.pivot(index="time", columns="variable", values="value").loc[observed.index]
    wide.astype(int).to_csv(folder / section["file"], index_label=section["time"])
