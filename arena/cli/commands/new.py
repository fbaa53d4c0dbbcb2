from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import epiarena
from epiarena.cli.wrapping import Answer


def command(
    name: Annotated[Path, Argument(metavar="NAME", help="The folder to make.")],
    template: Annotated[
        str, Option(metavar="KIND", help="sir, seir, age, metapopulation or network.")
    ] = "sir",
) -> Answer:
    """Start an experiment of your own, with example data."""
    file = epiarena.new(name, template)
    quoted = shlex.quote(str(file))
    return Answer(
        {"experiment": str(file), "files": sorted(map(str, file.parent.iterdir()))},
        f"Wrote {file}. Next:\n  epiarena check {quoted}\n  epiarena compare {quoted}",
    )
