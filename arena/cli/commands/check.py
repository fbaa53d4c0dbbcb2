from __future__ import annotations

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    out: options.Out = None,
    data: options.Data = None,
    step: options.Step = None,
    dynamics: options.Dynamics = None,
    assignments: options.Set = None,
    synthetic: options.Synthetic = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Show what was understood, and which methods suit."""
    from epiarena.output.folders import OUTPUT_FOLDER, file_name
    from epiarena.preview.check import PAGE_FILE

    with working():
        chosen = options.open_experiment(experiment, data, step, dynamics, assignments, synthetic)
        folder = out or OUTPUT_FOLDER / file_name(chosen.name)
        found = epiarena.check(chosen, seed=seed, workers=workers, out=folder)
    if json:
        print_json(found.to_json() | {"page": str(folder / PAGE_FILE)})
    else:
        print(f"{found!r}\n\nDiagram and prior simulations: {folder / PAGE_FILE}")
