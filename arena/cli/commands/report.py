from __future__ import annotations

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer


def command(run: options.RunId, out: options.Out = None) -> Answer:
    """Rebuild a past run's report from the MLflow store."""
    found = epiarena.report(run, out=out)
    return Answer(found.to_json(), f"{found!r}\n\nReport: {found.report}")
