from __future__ import annotations

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    run: options.RunId,
    out: options.Out = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Rebuild a past run's report from the MLflow store."""
    with working():
        comparison = epiarena.report(run, out=out)
    if json:
        print_json(comparison.to_json())
    else:
        print(f"{comparison!r}\n\nReport: {comparison.report}")
