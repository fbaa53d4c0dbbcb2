from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer


def command(
    source: options.Source,
    running: options.Running,
    method: options.MethodName,
    datasets: Annotated[
        int, Option(min=2, metavar="N", help="How many to simulate and fit.")
    ] = 200,
) -> Answer:
    """Test a method on data simulated from the prior."""
    arguments = running.arguments(out=running.out or True)
    found = epiarena.calibrate(source.open(), method, datasets=datasets, **arguments)
    return Answer(
        found.to_json() | {"folder": str(found.folder)},
        f"{found!r}\n\nRanks and their plots: {found.folder}",
    )
