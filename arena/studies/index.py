"""The front page of the results folder."""

from __future__ import annotations

from pathlib import Path

from epiarena.methods.runtime.files import write_atomically
from epiarena.studies.study import all_studies

LEADERBOARD = "leaderboard"


def write_index(root: Path) -> None:
    """It lists whatever is in the folder, from this run or an earlier one."""
    paragraphs = [
        "# Results",
        "`epiarena reproduce all` regenerates this folder, and goes on from wherever it stopped. "
        "`epiarena reproduce NAME --out results/NAME` makes one study.",
    ]
    if (root / LEADERBOARD / "README.md").exists():
        paragraphs += [
            "## Leaderboard",
            f"![Every method on every study]({LEADERBOARD}/leaderboard.png)",
            f"[The tables]({LEADERBOARD}/README.md) give the terms, and each fit's rank and "
            "scores.",
        ]
    rows = [
        f"| [{name}]({name}/README.md) | {study.summary} |"
        for name, study in sorted(all_studies().items())
        if (root / name / "README.md").exists()
    ]
    if rows:
        paragraphs += ["## Studies", "\n".join(["| study | subject |", "|---|---|", *rows])]
    write_atomically(root / "README.md", "\n\n".join(paragraphs) + "\n")
