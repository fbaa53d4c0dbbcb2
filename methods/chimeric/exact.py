"""`chimeric-exact`: chimeric MCMC (Lemaitre et al. 2024), corrected to sample the posterior.

`chimeric_first` has one iteration, and the reason that it is exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from epiarena.methods.chains import in_rounds, stranded_doubts
from epiarena.methods.chimeric.chimeric_first import ChimericFirst, Moves, Points
from epiarena.methods.chimeric.scoring import ScoreSettings, cannot_score, make_scorer
from epiarena.methods.chimeric.warmup.annealing import anneal
from epiarena.methods.chimeric.warmup.tuning import tune
from epiarena.methods.convergence import chain_result
from epiarena.methods.method import Method
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.methods.runtime.budget import END
from epiarena.models.arrays import Floats, Ints
from epiarena.models.frames import pd
from epiarena.models.interface import Model

_TURNS_PER_ROUND = 1000
_MOST_ROUNDS = 4
_MOST_DRAWS_KEPT = 2000
_ITERATIONS_PER_TASK = 600
# Under a budget.
_WARM_UP_SHARE = 0.65
_MOST_VALUES_KEPT = 20_000_000
_UNCOOLED = "The budget ran out during annealing, so the chains may not have found the posterior."


class Settings(ScoreSettings):
    chains: int = Field(4, ge=1)
    iterations: int | None = Field(None, ge=10)
    """After warm-up; by default rounds of 1,000 proposals a block, until the chains agree or 4
    are done."""
    population: int = Field(256, ge=32)
    """The chains that run during warm-up."""
    tuning_rounds: int | None = Field(None, ge=1)
    """Each proposes every block about 1,000 times; by default 5 to 40, by how strongly blocks
    are coupled."""


class Segment(NamedTuple):
    kernels: list[ChimericFirst]
    points: Points
    """In the coordinates of the first kernel."""
    kept: int
    thin: int
    stream: Stream


class Draws(NamedTuple):
    """Chains are the first axis, and kept iterations the second."""

    theta: Floats
    log_likelihood: Floats
    log_posterior: Floats
    counts: Ints
    """The fields of `Moves`, summed over chains and iterations, (fields, blocks + 1)."""


def sample(model: Model, settings: Settings, run: Run) -> Result:
    scorer = make_scorer(model, settings)
    size = max(settings.population, settings.chains)
    population, uncooled = anneal(run, scorer, size, settings.chains)
    kernels, points = tune(run, population, settings.chains, settings.tuning_rounds)

    iterations = settings.iterations or round(_TURNS_PER_ROUND / kernels[0].rota.share)
    # The population was tuned on itself, so its chains first forget where they were.
    points, _ = _advance(run, kernels, points, iterations // 20 + 1, "settling", _WARM_UP_SHARE)
    pieces: list[Draws] = []

    def advance(stage: str) -> None:
        nonlocal points
        points, more = _advance(run, kernels, points, iterations, stage)
        pieces.extend(more)

    def summarise() -> Result:
        return _result(model, kernels[0], pieces, [_UNCOOLED] * uncooled)

    most = _MOST_VALUES_KEPT // (_MOST_DRAWS_KEPT * settings.chains * len(model.space))
    usual, most = (1, 1) if settings.iterations else (_MOST_ROUNDS, min(most, 100))
    return scorer.label(in_rounds(run, advance, summarise, usual, most), model)


def _advance(
    run: Run,
    kernels: list[ChimericFirst],
    points: Points,
    iterations: int,
    stage: str,
    until: float = END,
) -> tuple[Points, list[Draws]]:
    likely = min(iterations, max(run.affordable(until) / len(points.position), 1))
    thin = math.ceil(likely / _MOST_DRAWS_KEPT)
    kept, at_once, pieces = iterations // thin, max(_ITERATIONS_PER_TASK // thin, 3), []
    for done, length in run.stretches(kept, at_once, until, least=4):
        segment = Segment(kernels, points, length, thin, run.stream.child(stage, done))
        [(points, draws)] = run.map(_iterate, [segment])
        pieces.append(draws)
        run.report(stage, done + length, kept)
    return points, pieces


def _iterate(model: Model, segment: Segment) -> tuple[Points, Draws]:
    """Each kernel takes an equal part of the segment."""
    kernels, points, kept, thin, stream = segment
    rng, visited, coordinates = stream.rng(), [], kernels[0].coordinates
    counts = np.zeros((len(Moves._fields), *points.priors.shape), int)
    for kernel, part in zip(kernels, np.array_split(range(kept), len(kernels)), strict=True):
        points, coordinates = kernel.adopt(model, points, coordinates), kernel.coordinates
        for _ in part:
            for _ in range(thin):
                points, moves = kernel.iterate(model, points, rng)
                counts += moves
            visited.append(_observed(model, kernel, points))
    theta, likelihood, posterior = (np.stack(one, axis=1) for one in zip(*visited, strict=True))
    draws = Draws(theta, likelihood, posterior, counts.sum(axis=1))
    return kernels[0].adopt(model, points, coordinates), draws


def _observed(model: Model, kernel: ChimericFirst, points: Points) -> tuple[Floats, Floats, Floats]:
    theta, _ = kernel.coordinates.theta_and_log_priors(model.space, points.position)
    likelihood = points.likelihoods.sum(axis=1)
    return theta, likelihood, likelihood + points.priors.sum(axis=1)


def _result(model: Model, kernel: ChimericFirst, pieces: list[Draws], doubts: list[str]) -> Result:
    *series, counts = zip(*pieces, strict=True)
    theta, log_likelihood, log_posterior = (np.concatenate(one, axis=1) for one in series)
    proposed, _, accepted, kept = np.sum(counts, axis=0)
    blocks = kernel.scorer.blocks
    rates = pd.DataFrame(
        {
            "block": [*blocks.labels, "(shared)"],
            "acceptance_rate": accepted / np.maximum(proposed, 1),
            "final_acceptance_rate": kept / np.maximum(accepted, 1),
            "step_size": kernel.steps,
        }
    )
    return chain_result(
        Target.POSTERIOR,
        model.space.names,
        theta,
        [*doubts, *stranded_doubts(log_posterior)],
        diagnostics={
            "subpopulations": len(blocks),
            "share_proposed": kernel.rota.share,
            "log_likelihood": float(log_likelihood.mean()),
            "acceptance_rate": float(kept.sum() / max(proposed.sum(), 1)),
            "final_acceptance_rate": float(kept[:-1].sum() / max(accepted[:-1].sum(), 1)),
        },
        traces={"log_likelihood": log_likelihood},
        tables={"blocks": rates if len(blocks.shared) else rates[:-1]},
    )


CHIMERIC_EXACT = Method(
    "chimeric-exact",
    "Chimeric MCMC with the correction that makes it sample the posterior",
    sample,
    Settings,
    check=cannot_score,
    compared_by_default=True,
    imports=("arviz",),
)
