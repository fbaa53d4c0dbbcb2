from __future__ import annotations

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer
from epiarena.output.folders import OUTPUT_FOLDER, file_name


def command(
    source: options.Source,
    out: options.Out = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> Answer:
    """Show what was understood, and which methods suit."""
    from epiarena.preview.check import PAGE_FILE

    chosen = source.open()
    folder = out or OUTPUT_FOLDER / file_name(chosen.name)
    found = epiarena.check(chosen, seed=seed, workers=workers, out=folder)
    return Answer(
        found.to_json() | {"page": str(folder / PAGE_FILE)},
        f"{found!r}\n\nDiagram and prior simulations: {folder / PAGE_FILE}",
    )
