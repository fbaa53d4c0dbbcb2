from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    methods: Annotated[
        str, Option("--methods", "--method", metavar="A,B", help="From those in `epiarena list`.")
    ],
    origin: Annotated[
        list[str] | None,
        Option(metavar="DATE", help="Fit up to here; repeat for more. By default, the last row."),
    ] = None,
    every: Annotated[
        int | None, Option(min=1, metavar="ROWS", help="Roll on from --origin by so many rows.")
    ] = None,
    horizon: Annotated[int, Option(min=1, metavar="ROWS", help="How far to look ahead.")] = 4,
    scenario: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Project under one of the file's scenarios too; repeatable."),
    ] = None,
    runs: Annotated[int, Option(min=1, metavar="N", help="Futures to simulate.")] = 1000,
    out: options.Out = None,
    data: options.Data = None,
    step: options.Step = None,
    dynamics: options.Dynamics = None,
    assignments: options.Set = None,
    synthetic: options.Synthetic = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    track: options.Track = True,
    json: options.Json = False,
) -> None:
    """Fit up to a date, project from there, and score the forecasts."""
    with working():
        found = epiarena.forecast(
            options.open_experiment(experiment, data, step, dynamics, assignments, synthetic),
            methods,
            origins=origin or (),
            every=every,
            horizon=horizon,
            scenarios=scenario or (),
            runs=runs,
            seed=seed,
            workers=workers,
            out=out or True,
            track=track,
            resume=resume,
            scheduler=scheduler,
        )
    if json:
        print_json(found.to_json() | {"folder": str(found.folder)})
    else:
        print(f"{found!r}\n\nQuantiles, scores and figure: {found.folder}")
