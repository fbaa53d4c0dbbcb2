from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument

import epiarena
from epiarena.cli.wrapping import Answer


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Written by `fit` or `compare`.")],
) -> Answer:
    """Log an earlier fit or comparison to MLflow."""
    run_id = epiarena.log(folder)
    return Answer({"run_id": run_id}, f"Logged as run {run_id}")
