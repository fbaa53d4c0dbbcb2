from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from epiarena.cli import options
from epiarena.cli.wrapping import Answer
from epiarena.models.errors import InputError
from epiarena.output.folders import output_folder


def command(
    source: options.Source,
    point: options.Point,
    out: Annotated[Path, Option(metavar="FILE", dir_okay=False, help="The CSV file to write.")],
    runs: Annotated[int, Option(min=1, metavar="N", help="How many histories.")] = 1,
    until: Annotated[str | None, Option(metavar="TIME", help="Run to this time or date.")] = None,
    variables: options.Variables = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="Apply one of the file's scenarios.")
    ] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> Answer:
    """Simulate the model at one point, and write a long table."""
    from epiarena.output.exporting import write_csv
    from epiarena.pointwise.simulate import simulate_in_batches

    if out.exists() and not out.is_file():
        raise InputError("is not an ordinary file", file=out)
    values, chosen, names = point.values(), source.open(), options.names_in(variables)
    chosen = chosen.scenario(scenario) if scenario else chosen
    output_folder(out.parent)
    write_csv(out, simulate_in_batches(chosen, values, runs, names, until, seed, workers))
    return Answer(
        {"file": str(out), "runs": runs, "simulator": chosen.model.simulator},
        f"Wrote {runs:,} run{'s' * (runs > 1)} ({chosen.model.simulator}) to {out}",
    )
