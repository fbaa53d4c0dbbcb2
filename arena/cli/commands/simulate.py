from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from epiarena.cli import options
from epiarena.models.errors import InputError
from epiarena.output.folders import output_folder
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    out: Annotated[Path, Option(metavar="FILE", dir_okay=False, help="The CSV file to write.")],
    at: options.At = None,
    at_file: options.AtFile = None,
    runs: Annotated[int, Option(min=1, metavar="N", help="How many histories.")] = 1,
    until: Annotated[str | None, Option(metavar="TIME", help="Run to this time or date.")] = None,
    variables: Annotated[str | None, Option(metavar="A,B", help="Keep only these.")] = None,
    scenario: options.Scenario = None,
    data: options.Data = None,
    step: options.Step = None,
    dynamics: options.Dynamics = None,
    assignments: options.Set = None,
    synthetic: options.Synthetic = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Simulate the model at one point, and write a long table."""
    from epiarena.output.exporting import write_csv
    from epiarena.pointwise.simulate import simulate_in_batches

    if out.exists() and not out.is_file():
        raise InputError("is not an ordinary file", file=out)
    with working():
        values = options.read_values(at, at_file)
        chosen = options.open_experiment(experiment, data, step, dynamics, assignments, synthetic)
        chosen = chosen.scenario(scenario) if scenario else chosen
        names = variables.replace(",", " ").split() if variables else None
        output_folder(out.parent)
        write_csv(out, simulate_in_batches(chosen, values, runs, names, until, seed, workers))
    if json:
        print_json({"file": str(out), "runs": runs, "simulator": chosen.model.simulator})
    else:
        print(f"Wrote {runs:,} run{'s' * (runs > 1)} ({chosen.model.simulator}) to {out}")
