from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer
from epiarena.output.printing import with_error


def command(
    source: options.Source,
    point: options.Point,
    method: Annotated[str, Option(metavar="NAME", help="exact, pfilter, ode or ordering.")],
    particles: options.Particles = None,
    replicates: options.Replicates = None,
    unweighted: Annotated[
        bool, Option("--unweighted", help="The ordering estimator as first proposed; biased.")
    ] = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> Answer:
    """The log-likelihood at one point, with its standard error."""
    values = point.values()
    found = epiarena.loglik(
        source.open(),
        method,
        values,
        particles=particles,
        replicates=replicates,
        unweighted=unweighted,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    json, text = likelihood_answer(found)
    return Answer({"method": method, **json}, text)


def likelihood_answer(found: epiarena.Likelihood) -> Answer:
    value = with_error(found.loglik, found.se) if found.se > 0 else f"{found.loglik:.5f}"
    lines = [f"log-likelihood: {value}" + (f", because {found.reason}" if found.reason else "")]
    if (ratio := found.diagnostics.get("log_likelihood_ratio")) is not None:
        lines.append(f"log-likelihood ratio against no infection: {ratio:.2f}")
    lines += [f"Warning: {warning}" for warning in found.warnings]
    json = {"loglik": found.loglik, "se": found.se, "reason": found.reason}
    more = {"warnings": list(found.warnings), "diagnostics": dict(found.diagnostics)}
    return Answer(json | more, "\n".join(lines))
