from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer


def command(
    study: Annotated[
        str,
        Argument(metavar="STUDY", help="One of those in `epiarena list`, 'leaderboard' or 'all'."),
    ],
    size: Annotated[str, Option(metavar="NAME", help="quick, default or paper.")] = "default",
    synthetic: options.Synthetic = False,
    out: options.Out = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> Answer:
    """Draw a study's figures and tables."""
    request = {"study": study, "size": size, "synthetic": synthetic}
    folder = epiarena.reproduce(
        study,
        size=size,
        synthetic=synthetic,
        out=out,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    files = sorted(str(path) for path in folder.rglob("*") if path.is_file())
    return Answer(
        request | {"folder": str(folder), "files": files}, f"Figures and tables: {folder}"
    )
