from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.cli.commands.loglik import likelihood_answer
from epiarena.cli.wrapping import Answer
from epiarena.output.folders import output_folder


def command(
    source: options.Source,
    point: options.Point,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the CSV files.")],
    particles: options.Particles = None,
    replicates: options.Replicates = None,
    variables: options.Variables = None,
    trajectories: Annotated[int, Option(min=1, metavar="N", help="Smoothed histories.")] = 20,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> Answer:
    """Filter at one point: likelihood and ESS by time, filtered means, smoothed histories."""
    from epiarena.output.exporting import write_csv

    values, chosen, folder = point.values(), source.open(), output_folder(out)
    found = epiarena.pfilter(
        chosen,
        values,
        particles=particles,
        replicates=replicates,
        variables=options.names_in(variables),
        trajectories=trajectories,
        seed=seed,
        workers=workers,
    )
    files = [folder / f"{name}.csv" for name in found.tables]
    for file, table in zip(files, found.tables.values(), strict=True):
        write_csv(file, [table])
    json, text = likelihood_answer(found)
    return Answer(
        {**json, "files": list(map(str, files))},
        f"{text}\nWrote {', '.join(file.name for file in files)} to {folder}",
    )
