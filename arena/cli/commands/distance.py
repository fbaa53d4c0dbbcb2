from __future__ import annotations

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer


def command(
    source: options.Source,
    point: options.Point,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> Answer:
    """The ABC distance from one simulation to the data."""
    values = point.values()
    found = epiarena.distance(source.open(), values, seed=seed, workers=workers)
    shares = (f"  {name}: {share:.7g}" for name, share in found.shares.items())
    return Answer(found._asdict(), "\n".join([f"distance: {found.distance:.7g}", *shares]))
