from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer
from epiarena.output.folders import new_output_folder


def command(
    source: options.Source,
    parameter: Annotated[str, Option(metavar="NAME", help="The fitted parameter to profile.")],
    between: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="The range; by default it is found by probing."),
    ] = None,
    points: Annotated[int, Option(metavar="N", help="How many values to profile.")] = 15,
    level: Annotated[float, Option(metavar="P", help="The interval's confidence level.")] = 0.95,
    out: options.Out = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> Answer:
    """A profile likelihood by IF2, with a Monte Carlo adjusted interval."""
    from epiarena.fitting.pairing import choose_one
    from epiarena.methods.particle.maximum.profile import check_profile

    chosen = source.open()
    choose_one(chosen, "if2")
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
    named = ("parameter", "estimate", "interval", "level", "cutoff", "warnings")
    json = {name: getattr(found, name) for name in named}
    json |= {"points": found.points.to_dict("records"), "folder": str(folder)}
    low, high = found.interval
    lines = [
        f"{parameter} = {found.estimate:.4g}; {100 * level:g}% from {low:.4g} to {high:.4g}",
        *(f"Warning: {warning}" for warning in found.warnings),
        f"Figure: {folder / 'profile.png'}",
    ]
    return Answer(json, "\n".join(lines))
