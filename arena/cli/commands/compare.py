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
) -> Answer:
    """Fit with several methods, and score each against the best answer to be had."""
    found = epiarena.compare(
        source.open(),
        methods,
        budget=budget,
        repeats=repeats,
        reference=reference,
        **running.arguments(),
    )
    return Answer(found.to_json(), f"{found!r}\n\nReport: {found.report}")
