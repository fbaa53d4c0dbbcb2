from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.output.folders import output_folder
from epiarena.output.printing import print_json, with_error, working


def command(
    experiment: options.ExperimentName,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the CSV files.")],
    at: options.At = None,
    at_file: options.AtFile = None,
    particles: Annotated[int | None, Option(min=1, metavar="N", help="In each filter.")] = None,
    replicates: Annotated[int | None, Option(min=1, metavar="N", help="Independent runs.")] = None,
    variables: Annotated[str | None, Option(metavar="A,B", help="Keep only these.")] = None,
    trajectories: Annotated[int, Option(min=1, metavar="N", help="Smoothed histories.")] = 20,
    data: options.Data = None,
    step: options.Step = None,
    dynamics: options.Dynamics = None,
    assignments: options.Set = None,
    synthetic: options.Synthetic = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Filter at one point: likelihood and ESS by time, filtered means, smoothed histories."""
    from epiarena.output.exporting import write_csv

    with working():
        values = options.read_values(at, at_file)
        chosen = options.open_experiment(experiment, data, step, dynamics, assignments, synthetic)
        folder = output_folder(out)
        found = epiarena.pfilter(
            chosen,
            values,
            particles=particles,
            replicates=replicates,
            variables=variables.replace(",", " ").split() if variables else None,
            trajectories=trajectories,
            seed=seed,
            workers=workers,
        )
        files = [folder / f"{name}.csv" for name in found.tables]
        for file, table in zip(files, found.tables.values(), strict=True):
            write_csv(file, [table])
    if json:
        answer = {"loglik": found.loglik, "se": found.se, "reason": found.reason}
        print_json(answer | {"warnings": list(found.warnings), "files": [*map(str, files)]})
        return
    reason = f", because {found.reason}" if found.reason else ""
    print(f"log-likelihood: {with_error(found.loglik, found.se)}{reason}")
    for warning in found.warnings:
        print(f"Warning: {warning}")
    print(f"Wrote {', '.join(file.name for file in files)} to {folder}")
