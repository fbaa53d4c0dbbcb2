"""`exact`: the posterior of up to three parameters, by quadrature.

A random model's likelihood comes from the `forward` algorithm at the points of a `survey`, and from
a `surface` between them. It is then integrated on a `lattice`.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from epiarena.methods.exact import lattice
from epiarena.methods.exact.budget import Budget, TooLargeError
from epiarena.methods.exact.forward import forward_of
from epiarena.methods.exact.likelihood import needed_capability
from epiarena.methods.exact.region import LogLikelihood, climb, find_region
from epiarena.methods.exact.survey import Survey
from epiarena.methods.method import Method
from epiarena.methods.proposals import fit_proposal
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.methods.starting import finite_starts
from epiarena.methods.trajectory import checked_scores
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model
from epiarena.models.schema import Section
from epiarena.models.space import Space

MOST_PARAMETERS = 3

_BATCH = 4096
# Far from the peak, and with the loss held down, a likelihood costs more than the trial one.
_HEADROOM = 10


class Settings(Section):
    draws: int = Field(20_000, ge=100)
    """How many draws stand for the quadrature."""
    limit: float = Field(1.0, gt=0, allow_inf_nan=False)
    """Refuse a model if one likelihood needs more work than about this many seconds."""


def fit_exact(model: Model, settings: Settings, run: Run) -> Result:
    """The seed picks the draws, and has no effect on the quadrature."""
    space, rng = model.space, Stream(0).rng("quadrature")
    log_likelihood: LogLikelihood
    diagnostics: dict[str, Any] = {}
    if model.is_random:
        survey = Survey(run, _HEADROOM * settings.limit)
        log_likelihood, region = survey.complete(rng)
        doubts, notes = survey.doubts(), survey.notes()
        diagnostics["likelihoods"] = len(survey.theta)
        diagnostics["interpolation_error"] = survey.error
        diagnostics["loss_bound"] = survey.loss_bound()
    else:
        log_likelihood, doubts, notes = partial(_scores, run), [], []
        known, _ = finite_starts(space, lambda at, _: _scores(run, at), 1, Stream(0), batch=512)
        region = find_region(space, log_likelihood, known, rng)

    quadrature, change = lattice.integrate(space, log_likelihood, region.points)
    if not change < 5 * lattice.TOLERANCE:
        doubts.append(f"The quadrature did not settle: its last step changed it by {change:.2g}.")
    best = _maximum(space, log_likelihood, quadrature, region.points)
    diagnostics |= {
        "quadrature_error": change,
        "log_evidence": quadrature.log_evidence,
        "log_likelihood": float(log_likelihood(best[None])[0]),
    }
    for name, at, mean, sd in zip(space.names, best, *quadrature.moments(), strict=True):
        figures = {"maximum": at, "mean": mean, "sd": sd}
        diagnostics |= {f"{figure}_{name}": float(value) for figure, value in figures.items()}
    return Result(
        Target.POSTERIOR,
        space.names,
        quadrature.draw(settings.draws, run.stream.rng("draws"))[None],
        ess=np.full(len(space), float(settings.draws)),
        converged=not doubts,
        warnings=(*doubts, *notes),
        diagnostics=diagnostics,
    )


def _scores(run: Run, theta: Floats) -> Floats:
    batches = [theta[first : first + _BATCH] for first in range(0, len(theta), _BATCH)]
    return np.concatenate(run.map(_score, batches))


def _score(model: Model, theta: Floats) -> Floats:
    return np.asarray(checked_scores(model, theta).sum(axis=1))


def _maximum(
    space: Space, log_likelihood: LogLikelihood, quadrature: lattice.Quadrature, cloud: Floats
) -> Floats:
    """The greatest likelihood where the posterior lies; nothing was checked beyond."""
    nodes = quadrature.lattice.theta(quadrature.nodes)
    heights = quadrature.log_likelihoods + space.log_prior(nodes)
    lowest = heights[np.argmax(quadrature.log_masses)] - lattice.DEPTH / 2

    def objective(theta: Floats) -> Floats:
        scores = log_likelihood(theta)
        return np.where(scores + space.log_prior(theta) >= lowest, scores, -np.inf)

    start = nodes[np.argmax(np.where(heights >= lowest, quadrature.log_likelihoods, -np.inf))]
    return climb(space, objective, start, fit_proposal(cloud).root)


def objection(model: Model, settings: Settings) -> str | None:
    """Try one rough likelihood, which stops as soon as it is seen to pass the limit."""
    if len(model.space) > MOST_PARAMETERS:
        return f"quadrature is for up to {MOST_PARAMETERS} parameters, not {len(model.space)}"
    if model.lacks(needed := needed_capability(model)):
        return model.refusal(needed).cause
    if not model.is_random:
        return None
    space = model.space
    theta = space.quantile(np.full(len(space), 0.5))
    for column, parameter in enumerate(space.parameters):
        if isinstance(parameter.start, float | int):
            theta[column] = parameter.start
    try:
        forward_of(model).once(theta, Budget(settings.limit))
    except TooLargeError as error:
        return f"at {space.describe(theta)}, {error.cause} (see the setting `limit`)"
    return None


EXACT = Method(
    "exact",
    "The forward algorithm and quadrature, for few states and up to three parameters",
    fit_exact,
    Settings,
    check=objection,
    compared_by_default=True,
)
