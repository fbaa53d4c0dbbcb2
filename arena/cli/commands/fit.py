from __future__ import annotations

from typing import Annotated

from typer import Option

from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    method: Annotated[str, Option(metavar="NAME", help="One of those in `epiarena list`.")],
    out: options.Out = None,
    tolerance: Annotated[float | None, Option(help="ABC: stop at this distance.")] = None,
    max_simulations: Annotated[int | None, Option(help="ABC: the most simulations.")] = None,
    max_seconds: Annotated[float | None, Option(help="ABC: the most wall time.")] = None,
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
    """Fit with one method."""
    from epiarena.comparing.outcome import result_json
    from epiarena.fitting.fit import fit
    from epiarena.fitting.keeping import folder_for
    from epiarena.fitting.pairing import pair
    from epiarena.output.exporting import write_csv
    from epiarena.output.folders import file_name
    from epiarena.output.progress import warning_instead

    limits = {
        "tolerance": tolerance,
        "max_simulations": max_simulations,
        "max_seconds": max_seconds,
    }
    given = [f"{method}.{name}={value}" for name, value in limits.items() if value is not None]
    with working():
        changes = [*(assignments or ()), *given]
        chosen = options.open_experiment(experiment, data, step, dynamics, changes, synthetic)
        pairing = pair(chosen, method)
        pairing.require_suitable()
        folder = folder_for(pairing, out, resume)
        result = fit(
            chosen,
            method,
            seed=seed,
            workers=workers,
            out=folder,
            track=track,
            resume=resume,
            scheduler=scheduler,
        )
        with warning_instead("the tables could not be written", OSError):
            for name, table in result.tables.items():
                write_csv(folder / "tables" / f"{file_name(name)}.csv", [table])
    if json:
        print_json({"experiment": chosen.name, **result_json(result), "folder": str(folder)})
    else:
        print(f"{result!r}\n\nReport: {folder / 'report.html'}")
        if result.tables:
            print(f"Tables: {', '.join(result.tables)}, in {folder / 'tables'}")
