"""Regenerating a study's results, or all of them, and going on from wherever that stopped."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from epiarena.inputs.counts import require_counts
from epiarena.leaderboard.running import run_leaderboard
from epiarena.leaderboard.standings import Standings
from epiarena.methods.runtime.files import write_atomically
from epiarena.methods.runtime.workers import using_cluster
from epiarena.models.errors import EpiarenaError, InputError, unknown
from epiarena.models.threads import using_workers
from epiarena.output.folders import OUTPUT_FOLDER, output_folder
from epiarena.output.progress import in_brief, tell
from epiarena.studies.index import LEADERBOARD, write_index
from epiarena.studies.study import FITS_FOLDER, Study, all_studies

SIZES = ("quick", "default", "paper")
ALL = "all"
RESULTS_FOLDER = Path("results")


@dataclass(frozen=True)
class _Request:
    size: str
    synthetic: bool
    seed: int

    @property
    def stamp(self) -> str:
        """What a study's folder holds once it is finished."""
        return json.dumps({"epiarena_format": 1, "epiarena": version("epiarena"), **asdict(self)})


def reproduce(
    study: str,
    *,
    size: str = "default",
    synthetic: bool = False,
    out: str | Path | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Path:
    """Draw a study's figures and tables, and return the folder that holds them.

    "leaderboard" fits every method to every study, and "all" does that and every study. Each part
    of those two gets a folder in `out`, which at the default size is by default `results`.
    """
    studies = {name: found for name, found in all_studies().items() if found.reproduce}
    if study not in (known := [*studies, ALL, LEADERBOARD]):
        raise InputError(unknown("study", study, known))
    if study == LEADERBOARD and scheduler:
        raise InputError("the leaderboard times its fits on this machine, so it takes no scheduler")
    require_counts(seed=seed, workers=workers)
    if size not in SIZES:
        raise InputError(unknown("size", size, SIZES))
    default = OUTPUT_FOLDER / "studies" / (f"{study}-{size}" + "-synthetic" * synthetic)
    if study not in studies and size == "default" and not synthetic:
        default = RESULTS_FOLDER
    folder, request = output_folder(out or default), _Request(size, synthetic, seed)
    with using_cluster(scheduler), using_workers(workers):
        if study in studies:
            _reproduce_one(studies[study], folder, request, workers)
        else:
            _reproduce_all([*studies.values()] if study == ALL else [], folder, request, workers)
    return folder


def _reproduce_one(study: Study, folder: Path, request: _Request, workers: int | None) -> None:
    assert study.reproduce
    _stamp_file(folder).unlink(missing_ok=True)
    study.reproduce(**asdict(request), out=folder, workers=workers)
    write_atomically(_stamp_file(folder), request.stamp)


def _reproduce_all(
    studies: list[Study], root: Path, request: _Request, workers: int | None
) -> None:
    """Then the leaderboard. One part's failure stops no other, and is raised at the end."""
    troubles: dict[str, str] = {}

    @contextmanager
    def surviving(part: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            troubles[part] = in_brief(error)
            tell(f"{part} failed: {troubles[part]}")
        else:
            troubles.pop(part, None)

    for study in studies:
        if _is_finished(root / study.name, request):
            tell(f"{study.name} is already done.")
            continue
        tell(f"Reproducing {study.name}")
        with surviving(study.name):
            _reproduce_one(study, output_folder(root / study.name), request, workers)
            write_index(root)

    def show(standings: Standings) -> None:
        with surviving("the leaderboard's page"):
            standings.write(root / LEADERBOARD)
            write_index(root)

    missing = run_leaderboard(output_folder(root / LEADERBOARD), **asdict(request), show=show)
    troubles |= {f"{name} on the leaderboard": why for name, why in missing.items()}
    if troubles:
        reasons = "".join(f"\n  {name}: {why}" for name, why in troubles.items())
        raise EpiarenaError(f"{root} lacks these; the same command will try them again:{reasons}")


def _stamp_file(folder: Path) -> Path:
    return folder / FITS_FOLDER / "finished.json"


def _is_finished(folder: Path, request: _Request) -> bool:
    stamp = _stamp_file(folder)
    return (folder / "README.md").exists() and stamp.exists() and stamp.read_text() == request.stamp
