from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.output.printing import print_json, with_error, working


def command(
    experiment: options.ExperimentName,
    method: Annotated[str, Option(metavar="NAME", help="exact, pfilter, ode or ordering.")],
    at: options.At = None,
    at_file: options.AtFile = None,
    particles: Annotated[int | None, Option(min=1, metavar="N", help="In each filter.")] = None,
    replicates: Annotated[int | None, Option(min=1, metavar="N", help="Independent runs.")] = None,
    unweighted: Annotated[
        bool, Option("--unweighted", help="The ordering estimator as first proposed; biased.")
    ] = False,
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
    """The log-likelihood at one point, with its standard error."""
    with working():
        values = options.read_values(at, at_file)
        found = epiarena.loglik(
            options.open_experiment(experiment, data, step, dynamics, assignments, synthetic),
            method,
            values,
            particles=particles,
            replicates=replicates,
            unweighted=unweighted,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        )
    if json:
        answer = {"method": method, "loglik": found.loglik, "se": found.se, "reason": found.reason}
        print_json(
            answer | {"warnings": list(found.warnings), "diagnostics": {**found.diagnostics}}
        )
        return
    value = with_error(found.loglik, found.se) if found.se > 0 else f"{found.loglik:.5f}"
    print(f"log-likelihood: {value}" + (f", because {found.reason}" if found.reason else ""))
    if (ratio := found.diagnostics.get("log_likelihood_ratio")) is not None:
        print(f"log-likelihood ratio against no infection: {ratio:.2f}")
    for warning in found.warnings:
        print(f"Warning: {warning}")
