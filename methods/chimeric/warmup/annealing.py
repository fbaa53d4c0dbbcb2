"""The first part of warm-up: a population of chains is led from its starts to the posterior.

The likelihood is tempered, and each block is resampled by its own weights, so that a good value
found for one subpopulation spreads whatever its companions were. Nothing here need be exact.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from epiarena.methods.chimeric.chimeric_first import ChimericFirst, Points
from epiarena.methods.chimeric.moves.coordinates import free_coordinates
from epiarena.methods.chimeric.moves.proposal import fit_block_proposal
from epiarena.methods.chimeric.moves.rota import make_rota
from epiarena.methods.chimeric.scoring import Scorer
from epiarena.methods.chimeric.warmup.population import advance_population
from epiarena.methods.run import Run, Stream
from epiarena.methods.weights import evenly_by_weight
from epiarena.models.arrays import Floats, Ints
from epiarena.models.interface import Model

_MOST_STAGES = 80
_LEAST_POWER = 1e-30
_LEAST_GROWTH = 1.3
_SURVIVING_SHARE = 0.4
_MOVES = 8
_COMPONENTS = 5
# Under a budget.
_SHARE, _USUAL_STAGES, _SMALLEST = 0.4, 15, 32


class Population(NamedTuple):
    kernel: ChimericFirst
    points: Points


def anneal(run: Run, scorer: Scorer, size: int, chains: int) -> tuple[Population, bool]:
    """The population, and whether the budget ran out before it had cooled."""
    [first] = [population] = run.map(_begin, [(scorer, size, run.stream.child("begin"))])
    affordable = run.affordable(_SHARE) / (_USUAL_STAGES * (_MOVES + 1))
    if (smaller := max(affordable, _SMALLEST, chains)) < size:
        size = int(smaller)
        population = Population(first.kernel, first.points.take(slice(size)))
    for stage, _ in run.stretches(_MOST_STAGES, 1, _SHARE):
        finished = population.kernel.power == 1
        [population] = run.map(_cool, [(population, run.stream.child("anneal", stage))])
        run.report("annealing", stage + 1)
        if finished:
            break
    # A good `start` may lie in a mode that is too narrow to find from the prior.
    kernel, points = population
    totals = first.points.likelihoods.sum(axis=1)
    if totals.max() > points.likelihoods.sum(axis=1).max():
        best = first.points.take(np.full(size, totals.argmax()))
        points = best.where(np.arange(size) % 2 == 0, points)
    cut_short = kernel.power < 1 and stage + 1 < _MOST_STAGES
    return Population(replace(kernel, power=1.0, exact=True), points), cut_short


def _begin(model: Model, task: tuple[Scorer, int, Stream]) -> Population:
    """The population is at its starts, but the first proposals cover the whole prior."""
    scorer, size, stream = task
    space, blocks, rng = model.space, scorer.blocks, stream.rng()
    proposal = fit_block_proposal(blocks, space.to_free(space.sample(rng, 4 * size)), 1, rng)
    steps, rota = np.full(len(blocks) + 1, 0.5), make_rota(len(blocks), 1, None, rng)
    kernel = ChimericFirst(
        scorer, free_coordinates(space), proposal, steps, rota, power=_LEAST_POWER, exact=False
    )
    starts = space.to_free(scorer.starts(model, size, stream))
    return Population(kernel, kernel.evaluate(model, starts, rng))


def _cool(model: Model, task: tuple[Population, Stream]) -> Population:
    """Move, refit the proposals, then raise the power and resample."""
    (kernel, points), stream = task
    rng, blocks = stream.rng(), kernel.scorer.blocks
    points, steps, sample, _ = advance_population(model, kernel, points, _MOVES, 2, rng)
    proposal = fit_block_proposal(blocks, sample, _COMPONENTS, rng)

    scores = np.maximum(points.likelihoods, -1e200)
    scores[:, -1] = scores.sum(axis=1) / len(blocks)
    power = _next_power(scores[:, :-1], kernel.power)
    parents = _resample(softmax((power - kernel.power) * scores, axis=0), rng)
    if len(blocks) == 1 and not len(blocks.shared):
        points = points.take(parents[:, 0])
    elif power > kernel.power:
        free = np.take_along_axis(points.position, parents[:, blocks.of_parameter], axis=0)
        children = kernel.evaluate(model, free, rng)
        points = children.where(np.isfinite(children.likelihoods.sum(axis=1)), points)
    return Population(replace(kernel, proposal=proposal, steps=steps, power=power), points)


def _next_power(scores: Floats, power: float) -> float:
    """The greatest power at which nearly every block keeps a fair effective sample."""
    low, high = np.log(_LEAST_POWER), np.log(2)
    for _ in range(12):
        middle = (low + high) / 2
        surviving = 1 / np.sum(softmax(np.exp(middle) * scores, axis=0) ** 2, axis=0) / len(scores)
        enough = np.quantile(surviving, 0.05) >= _SURVIVING_SHARE
        low, high = (middle, high) if enough else (low, middle)
    return min(max(power + float(np.exp(low)), _LEAST_GROWTH * power), 1.0)


def _resample(weights: Floats, rng: np.random.Generator) -> Ints:
    """Systematic resampling of each column, in an order of its own."""
    offset = rng.random()
    parents = [evenly_by_weight(column, len(column), offset) for column in weights.T]
    return np.asarray(rng.permuted(parents, axis=1).T)
