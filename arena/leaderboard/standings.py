"""The leaderboard's figures, and its page."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from epiarena.comparing.outcome import Comparison
from epiarena.leaderboard.chart import draw_chart
from epiarena.methods.runtime.files import write_atomically
from epiarena.output.exporting import write_csv
from epiarena.reporting.columns import shown_ranks, shown_scores
from epiarena.reporting.tables import best_first
from epiarena.reporting.text import as_markdown

_IN_TABLES = (
    *("wasserstein", "sd_ratio", "sampling_error", "target_error"),
    *("ess", "rhat", "predictive_p", "prior_kept", "cpu_seconds"),
)


@dataclass
class Standings:
    size: str
    seconds: float
    synthetic: bool
    seed: int
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By study, a row for each method that suits it."""
    headlines: dict[str, str] = field(default_factory=dict)
    troubles: dict[str, str] = field(default_factory=dict)
    """Why each study that is missing could not be run."""

    def add(self, comparison: Comparison) -> None:
        study, table = comparison.origin["study"], comparison.table()
        findings = {f.method: f for f in comparison.verdict.findings if f.standing != "left out"}
        table = table.reindex(pd.Index([*comparison.results, *comparison.failed], name="method"))
        standings = [findings[n].standing if n in findings else "reference" for n in table.index]
        table.insert(0, "standing", standings)
        table["reference"] = comparison.reference
        table["parameters"] = len(next(iter(comparison.results.values())).names)
        table["failure"] = pd.Series(comparison.failed, dtype=object)
        table = best_first(table)
        self.tables[study] = table.iloc[(table["standing"] != "reference").argsort(kind="stable")]
        self.headlines[study] = comparison.verdict.headline

    def write(self, folder: Path) -> None:
        if not self.tables:
            return
        table = pd.concat(self.tables, names=["study"]).reset_index()
        write_csv(folder / "leaderboard.csv", [table.drop(columns="fits").map(_rounded)])
        title = (
            f"Every method on every study it suits, with up to {self.seconds:g} CPU seconds each"
        )
        draw_chart(table, title + " (synthetic data)" * self.synthetic, folder / "leaderboard.png")
        write_atomically(folder / "README.md", "\n\n".join(self._paragraphs()) + "\n")

    def _paragraphs(self) -> list[str]:
        flags = f" --size {self.size}" * (self.size != "default") + " --synthetic" * self.synthetic
        flags += f" --seed {self.seed}" * bool(self.seed)
        paragraphs = [
            "# Leaderboard",
            f"Each method had up to {self.seconds:g} CPU seconds on one core for each study, with "
            "the study's own settings. That is a cap: a sampler that has converged by its own "
            "defaults stops there, so the cost of each fit is given beside its error. The error is "
            "the Wasserstein distance from the reference in the reference's sds, where 0 is best. "
            "The reference is the exact answer, or else a long run of an exact sampler, and has no "
            "cap. Where there is neither, nothing is ranked.",
            "![Every method on every study](leaderboard.png)",
            f"Made by `epiarena reproduce leaderboard{flags}`, from one fit for each pair. "
            "[leaderboard.csv](leaderboard.csv) has every score.",
            "- A rank such as 1–4 gives the places that noise leaves open. A fit that did not "
            "converge has none; it may only need more time.\n"
            "- An unclear fit is not close to the reference, but has too few draws for that to be "
            "more than chance.\n"
            "- With no reference, an approximate fit is still marked if the data are unlike its "
            "simulations (a predictive p near 0), or if it keeps most of the prior.\n"
            "- A predictive p near 1 says that the simulations scatter more than the data do. That "
            "is usual where the data have less noise than the model allows, or the parameters are "
            "many.",
        ]
        for study, table in self.tables.items():
            shown = table[["standing", "target"]].fillna("").join(shown_scores(table, _IN_TABLES))
            if table["best_rank"].notna().any():
                shown.insert(2, "rank", shown_ranks(table))
            paragraphs += [f"## {study}", self.headlines[study], as_markdown(shown)]
            if failures := table["failure"].dropna().to_dict():
                paragraphs.append("\n".join(f"- {n} failed: {why}" for n, why in failures.items()))
        for study, trouble in self.troubles.items():
            paragraphs += [f"## {study}", f"It could not be run: {trouble}"]
        return paragraphs


def _rounded(value: object) -> object:
    return float(f"{value:.4g}") if isinstance(value, float) else value
