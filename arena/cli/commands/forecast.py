from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer


def command(
    source: options.Source,
    running: options.Running,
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
) -> Answer:
    """Fit up to a date, project from there, and score the forecasts."""
    found = epiarena.forecast(
        source.open(),
        methods,
        origins=origin or (),
        every=every,
        horizon=horizon,
        scenarios=scenario or (),
        runs=runs,
        **running.arguments(out=running.out or True),
    )
    return Answer(
        found.to_json() | {"folder": str(found.folder)},
        f"{found!r}\n\nQuantiles, scores and figure: {found.folder}",
    )
