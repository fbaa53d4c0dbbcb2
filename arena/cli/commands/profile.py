from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    parameter: Annotated[str, Option(metavar="NAME", help="The fitted parameter to profile.")],
    between: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="The range; by default it is found by probing."),
    ] = None,
    points: Annotated[int, Option(metavar="N", help="How many values to profile.")] = 15,
    level: Annotated[float, Option(metavar="P", help="The interval's confidence level.")] = 0.95,
    out: options.Out = None,
    data: options.Data = None,
    step: options.Step = None,
    dynamics: options.Dynamics = None,
    assignments: options.Set = None,
    synthetic: options.Synthetic = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """A profile likelihood by IF2, with a Monte Carlo adjusted interval."""
    from epiarena.fitting.pairing import pair
    from epiarena.methods.particle.profile import check_profile
    from epiarena.output.folders import new_output_folder

    with working():
        chosen = options.open_experiment(experiment, data, step, dynamics, assignments, synthetic)
        pair(chosen, "if2").require_suitable()
        check_profile(chosen.model.space, parameter, between, points, level)
        folder = out or new_output_folder(chosen.name)
        found = epiarena.profile(
            chosen,
            parameter,
            between=between,
            points=points,
            level=level,
            seed=seed,
            workers=workers,
            out=folder,
            scheduler=scheduler,
        )
    if json:
        listed = {"points": found.points.to_dict("records"), "warnings": list(found.warnings)}
        named = ("parameter", "estimate", "interval", "level", "cutoff")
        print_json(
            {name: getattr(found, name) for name in named} | listed | {"folder": str(folder)}
        )
        return
    low, high = found.interval
    print(f"{parameter} = {found.estimate:.4g}; {100 * level:g}% from {low:.4g} to {high:.4g}")
    for warning in found.warnings:
        print(f"Warning: {warning}")
    print(f"Figure: {folder / 'profile.png'}")
