from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json


def command(
    name: Annotated[Path, Argument(metavar="NAME", help="The folder to make.")],
    template: Annotated[
        str, Option(metavar="KIND", help="sir, seir, age, metapopulation or network.")
    ] = "sir",
    seed: options.Seed = 0,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Start an experiment of your own, with example data."""
    file = epiarena.new(name, template)
    if json:
        print_json({"experiment": str(file), "files": sorted(map(str, file.parent.iterdir()))})
    else:
        quoted = shlex.quote(str(file))
        print(f"Wrote {file}. Next:\n  epiarena check {quoted}\n  epiarena compare {quoted}")
