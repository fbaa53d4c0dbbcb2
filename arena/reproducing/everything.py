"""Regenerating the results folder, and going on from wherever that stopped."""

from __future__ import annotations

import json
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from epiarena.methods.runtime.files import write_atomically
from epiarena.models.errors import EpiarenaError
from epiarena.output.folders import output_folder
from epiarena.output.progress import in_brief, tell
from epiarena.reproducing.leaderboard import run_leaderboard
from epiarena.reproducing.standings import Standings
from epiarena.study import FITS_FOLDER, LEADERBOARD, Study, all_studies

_OPENING = (
    "`epiarena reproduce all` regenerates this folder, and goes on from wherever it stopped. "
    "`epiarena reproduce NAME --out results/NAME` makes one study."
)


def reproduce_results(
    root: Path, with_studies: bool, size: str, synthetic: bool, seed: int, workers: int | None
) -> None:
    """One part's failure does not stop the others, and is raised at the end."""
    troubles = {}
    for study in all_studies().values() if with_studies else ():
        try:
            _reproduce_once(study, root / study.name, size, synthetic, seed, workers)
        except Exception as error:
            troubles[study.name] = in_brief(error)
            tell(f"{study.name} failed: {troubles[study.name]}")
        _write_index(root)

    def show(standings: Standings) -> None:
        standings.write(folder)
        _write_index(root)

    folder = output_folder(root / LEADERBOARD)
    missing = run_leaderboard(folder, size, synthetic, seed, show)
    troubles |= {f"{name} on the leaderboard": why for name, why in missing.items()}
    if troubles:
        reasons = "".join(f"\n  {name}: {why}" for name, why in troubles.items())
        raise EpiarenaError(f"{root} lacks these; the same command will try them again:{reasons}")


def _reproduce_once(
    study: Study, folder: Path, size: str, synthetic: bool, seed: int, workers: int | None
) -> None:
    if not study.reproduce:
        return
    asked = {"epiarena": version("epiarena"), "size": size, "synthetic": synthetic, "seed": seed}
    stamp, text = (
        folder / FITS_FOLDER / "finished.json",
        json.dumps({"epiarena_format": 1, **asked}),
    )
    with suppress(OSError):
        if stamp.read_text() == text and (folder / "README.md").exists():
            return tell(f"{study.name} is already done.")
        stamp.unlink()
    tell(f"Reproducing {study.name}")
    study.reproduce(
        size=size, synthetic=synthetic, out=output_folder(folder), seed=seed, workers=workers
    )
    write_atomically(stamp, text)


def _write_index(root: Path) -> None:
    """It lists whatever is in the folder, from this run or an earlier one."""
    paragraphs = ["# Results", _OPENING]
    if (page := root / LEADERBOARD / "README.md").exists():
        paragraphs += [
            "## Leaderboard",
            f"![Every method on every study]({LEADERBOARD}/leaderboard.png)",
            f"{_first_paragraph(page)} See [each study's table]({LEADERBOARD}/README.md).",
        ]
    pages = {
        s: page for s in all_studies().values() if (page := root / s.name / "README.md").exists()
    }
    paragraphs += ["## Studies"] * bool(pages)
    for study, page in pages.items():
        link = f"### [{study.name}]({study.name}/README.md)"
        paragraphs += [link, f"{study.summary} {_first_paragraph(page)}".strip()]
    write_atomically(root / "README.md", "\n\n".join(paragraphs) + "\n")


def _first_paragraph(page: Path) -> str:
    """The first that is prose, and has no link to break in being moved."""
    for paragraph in page.read_text(encoding="utf-8").split("\n\n"):
        if paragraph.strip()[:1] not in "#|-!" and "](" not in paragraph and "```" not in paragraph:
            return " ".join(paragraph.split())
    return ""
