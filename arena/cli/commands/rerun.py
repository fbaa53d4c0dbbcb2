from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer


def command(
    run: options.RunId,
    out: options.Out = None,
    seed: Annotated[int | None, Option(min=0, metavar="N", help="Has no effect here.")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    track: options.Track = True,
) -> Answer:
    """Repeat a past run exactly, and say whether the draws are identical."""
    from epiarena.output.progress import tell

    if seed is not None:
        tell("Warning: a rerun uses the recorded seed, so --seed has no effect.")
    again = epiarena.rerun(
        run, workers=workers, out=out, track=track, resume=resume, scheduler=scheduler
    )
    outcome = {"identical": again.identical, "matches": again.matches, "changes": again.changes}
    return Answer(
        outcome | again.comparison.to_json(),
        f"{again.comparison!r}\n\n{again!r}\nReport: {again.comparison.report}",
    )
