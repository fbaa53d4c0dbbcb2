from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Written by `fit` or `compare`.")],
    seed: options.Seed = 0,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Log an earlier fit or comparison to MLflow."""
    with working():
        run_id = epiarena.log(folder)
    if json:
        print_json({"run_id": run_id})
    else:
        print(f"Logged as run {run_id}")
