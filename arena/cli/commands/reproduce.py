from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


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
    json: options.Json = False,
) -> None:
    """Draw a study's figures and tables."""
    with working():
        folder = epiarena.reproduce(
            study,
            size=size,
            synthetic=synthetic,
            out=out,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        )
    if json:
        files = sorted(str(path) for path in folder.rglob("*") if path.is_file())
        answer = {"study": study, "size": size, "synthetic": synthetic}
        print_json(answer | {"folder": str(folder), "files": files})
    else:
        print(f"Figures and tables: {folder}")
