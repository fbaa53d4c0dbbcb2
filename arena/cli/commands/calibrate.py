from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    method: Annotated[str, Option(metavar="NAME", help="One of those in `epiarena list`.")],
    datasets: Annotated[
        int, Option(min=2, metavar="N", help="How many to simulate and fit.")
    ] = 200,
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
    """Test a method on data simulated from the prior."""
    with working():
        chosen = options.open_experiment(experiment, data, step, dynamics, assignments, synthetic)
        calibration = epiarena.calibrate(
            chosen,
            method,
            datasets=datasets,
            seed=seed,
            workers=workers,
            out=out or True,
            track=track,
            resume=resume,
            scheduler=scheduler,
        )
    if json:
        print_json(calibration.to_json() | {"folder": str(calibration.folder)})
    else:
        print(f"{calibration!r}\n\nRanks and their plots: {calibration.folder}")
