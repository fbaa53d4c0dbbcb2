from __future__ import annotations

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, working


def command(
    experiment: options.ExperimentName,
    at: options.At = None,
    at_file: options.AtFile = None,
    data: options.Data = None,
    step: options.Step = None,
    dynamics: options.Dynamics = None,
    assignments: options.Set = None,
    synthetic: options.Synthetic = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """The ABC distance from one simulation to the data."""
    with working():
        values = options.read_values(at, at_file)
        chosen = options.open_experiment(experiment, data, step, dynamics, assignments, synthetic)
        found = epiarena.distance(chosen, values, seed=seed, workers=workers)
    if json:
        print_json(found._asdict())
        return
    print(f"distance: {found.distance:.7g}")
    for name, share in found.shares.items():
        print(f"  {name}: {share:.7g}")
