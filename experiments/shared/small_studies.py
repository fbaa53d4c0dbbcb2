"""What the small studies share: their figures are those of a comparison."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

import epiarena
from epiarena.experiments.shared.job import Job

METHODS = {"quick": "abc-rejection", "default": None, "paper": "all"}
ABOUT = {
    "boarding-school": "Influenza among 763 boys in 1978 (*BMJ* 1978;1:587): a stochastic SIR "
    "model, fitted to noisy daily counts of those in bed.",
    "eyam": "Plague in the village of Eyam in 1666 (Raggett 1982, *J. Appl. Stat.* 9:212): a "
    "stochastic SIR model, fitted to exact counts of the susceptible and the infectious.",
}
CAPTIONS = {
    "posteriors": "## Posteriors\n\nThe exact one is shaded.",
    "intervals": "The 95% intervals, with the exact one shaded:",
    "cost": "## Accuracy against cost\n\nA hollow marker is a fit that did not converge.",
    "fits": "## Each fit against the data\n\nThe bands hold 50% and 90% of its simulations, "
    "outbreaks that die out among them.",
    "tolerances": "## ABC as the tolerance falls\n\nThe grey band is the exact mean ± sd.",
}


def reproduce(job: Job) -> None:
    experiment = epiarena.load(job.study, synthetic=job.synthetic)
    options = job.keeping("comparison")
    comparison = epiarena.compare(experiment, METHODS[job.size], track=False, **options)
    paragraphs = [
        f"# {job.study}" + ", on synthetic data" * job.synthetic,
        ABOUT[job.study] + " **Here the counts are simulated.**" * job.synthetic,
        comparison.to_markdown(),
        f"Made by `{job.command}`. Distances are in the exact posterior's sds, and "
        "[scores.csv](scores.csv) has every score.",
    ]
    for figure, caption in CAPTIONS.items():
        if (file := comparison.folder / "figures" / f"{figure}.png").exists():
            shutil.copy(file, job.out)
            paragraphs += [caption, f"![{figure}]({file.name})"]
    shutil.copy(comparison.report, job.out)
    comparison.table().to_csv(job.out / "scores.csv", float_format="%.4g")
    job.write_page(paragraphs)


def simulate_data(truth: Mapping[str, float], folder: Path) -> None:
    """Replace the data file by a typical outbreak at `truth`: of 21, the one of median size."""
    experiment = epiarena.load(folder)
    observed, section = experiment.model.data.to_frame(), experiment.entries["data"]
    long = epiarena.simulate(experiment, truth, runs=21, variables=list(observed.columns))
    totals = long[long["variable"] == observed.columns[-1]].groupby("run")["value"].sum()
    typical = long[long["run"] == totals.sort_values().index[len(totals) // 2]]
    wide = typical.pivot(index="time", columns="variable", values="value").loc[observed.index]
    wide.astype(int).to_csv(folder / section["file"], index_label=section["time"])
