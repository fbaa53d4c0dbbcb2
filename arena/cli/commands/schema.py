from __future__ import annotations

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json


def command(
    seed: options.Seed = 0, workers: options.Workers = None, json: options.Json = False
) -> None:
    """Print the JSON Schema of experiment files."""
    print_json(epiarena.schema())
