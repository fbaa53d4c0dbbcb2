from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    methods: Annotated[
        str | None,
        Option(metavar="A,B", help="Names, or 'all'; by default the main ones that suit."),
    ] = None,
    budget: Annotated[
        str | None,
        Option(metavar="SIZE", help="For each fit: CPU time (60s) or simulations (1e6)."),
    ] = None,
    repeats: Annotated[
        int | None, Option(min=1, metavar="N", help="Fit N times, for error bars on the scores.")
    ] = None,
    reference: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="The best allowed: 'exact', 'sampler' (withholds the exact answer) or 'none'.",
        ),
    ] = None,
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
    """Fit with several methods, and score each against the best answer to be had."""
    with working():
        chosen = options.open_experiment(experiment, data, step, dynamics, assignments, synthetic)
        comparison = epiarena.compare(
            chosen,
            methods,
            budget=budget,
            repeats=repeats,
            reference=reference,
            seed=seed,
            workers=workers,
            out=out,
            track=track,
            resume=resume,
            scheduler=scheduler,
        )
    if json:
        print_json(comparison.to_json())
    else:
        print(f"{comparison!r}\n\nReport: {comparison.report}")
