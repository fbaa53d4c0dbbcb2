"""`if2`: maximum likelihood by iterated filtering (Ionides, Nguyen, Atchadé, Stoev and King 2015).

Swarms climb from the best points of a Sobol search. Plain filters then rank their ends, since a
swarm's own likelihood is that of a model whose parameters wander.
"""

from __future__ import annotations

import numpy as np

from epiarena.methods.method import Method
from epiarena.methods.particle.maximum.climbing import climb, polish_best, surviving
from epiarena.methods.particle.maximum.findings import (
    agreeing,
    bound_warnings,
    doubts_about,
    ends_table,
    iterations_table,
    ridge_warnings,
)
from epiarena.methods.particle.maximum.settings import (
    If2Settings,
    check_perturbation,
    schedule_of,
    within_budget,
)
from epiarena.methods.particle.replicates import evaluate
from epiarena.methods.particle.search import Search
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run
from epiarena.models.interface import Capability, Model

_FEWEST_ITERATIONS = 10


def if2(model: Model, settings: If2Settings, run: Run) -> Result:
    search = Search(run, settings.search_particles, settings.search_replicates)
    starts, _ = search.best(settings.starts, settings.search_points)
    asked, settings = settings, within_budget(run, settings, search.particles)
    schedule = schedule_of(model, settings, search.particles)
    climbs = climb(run, settings, schedule, starts, run.stream)
    climbs, particles = surviving(run, settings, schedule, climbs)
    climbs, polishes = polish_best(run, settings, schedule, climbs, particles)
    best = int(climbs.log_likelihoods.argmax())
    estimate, polished = climbs.ends[best], polishes.get(best)
    # The winner's figure is the highest of several noisy ones, so report one drawn afresh.
    replicates, stream = 3 * settings.evaluation_replicates, run.stream.child("winner")
    replicates = int(min(replicates, max(run.affordable() / particles, 2)))
    (log_likelihood,), (se,) = evaluate(run, estimate[None], particles, replicates, stream)
    doubts = doubts_about(climbs, polished, float(se))
    if best in polishes and not polished:
        doubts.append("Polishing lost height, so the estimate is IF2's. Raise `polish_particles`.")
    if (done := len(climbs.flown[0].means)) < min(asked.iterations, _FEWEST_ITERATIONS):
        doubts.append(f"The budget allowed only {done} iterations.")
    return Result(
        Target.MAXIMUM,
        model.space.names,
        estimate=estimate,
        converged=not doubts,
        warnings=[
            *doubts,
            *ridge_warnings(model.space, climbs, polished),
            *bound_warnings(model.space, estimate),
        ],
        diagnostics={
            "log_likelihood": float(log_likelihood),
            "log_likelihood_se": float(se),
            "particles": schedule.particles,
            "starts_agreeing": len(agreeing(climbs)),
        },
        traces={"perturbed_log_likelihood": np.array([f.log_likelihoods for f in climbs.flown])},
        tables={
            "search": search.table,
            "iterations": iterations_table(model.space, starts, climbs),
            "ends": ends_table(model.space, climbs),
        },
    )


IF2 = Method(
    "if2",
    "Maximum likelihood by a Sobol search, iterated filtering and re-evaluation",
    if2,
    If2Settings,
    needs=[Capability.FILTER],
    check=check_perturbation,
)
