"""The second part of warm-up: the population runs the exact kernel, which is tuned as it goes.

Every round costs the same. The population shrinks and its rounds lengthen, since coupled blocks
drift together far more slowly than any of them moves alone.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from epiarena.methods.chimeric.chimeric_first import ChimericFirst, Points
from epiarena.methods.chimeric.moves.coordinates import fit_coordinates, free_coordinates
from epiarena.methods.chimeric.moves.proposal import fit_block_proposal
from epiarena.methods.chimeric.moves.rota import make_rota
from epiarena.methods.chimeric.warmup.annealing import Population
from epiarena.methods.chimeric.warmup.population import Visit, advance_population
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

_FINAL_ACCEPTANCE = 0.55
_ROAMING_POWER = 0.7
"""Chains stick in tails that their proposals never saw, so most rounds are a little tempered."""
_MOST_ROUNDS = 40
_MOST_TEAMS = 16
_TURNS_PER_ROUND = 1024
_POINTS_PER_ROUND = 512
_FEWEST_CHAINS = 16
_POINTS_FITTED = 6000
_COMPONENTS = 16
# Measuring influence costs simulations for every block, and a matrix over all pairs.
_MOST_BLOCKS_MEASURED = 256
_PROBES = 16
_LARGEST_DISTURBANCE = 5.0
_BUDGET_SHARE = 0.6


def tune(
    run: Run, population: Population, chains: int, rounds: int | None
) -> tuple[list[ChimericFirst], Points]:
    """Kernels to use in turn, and points in the coordinates of the first."""
    kernel, points = population
    blocks = len(kernel.scorer.blocks)
    share, teams, influence = 1.0, 1, None
    samples: list[Floats] = []
    while (index := len(samples)) < (total := rounds or min(12 * teams - 7, _MOST_ROUNDS)):
        stream, teams = run.stream.child("tune", index), round(1 / share)
        if (affordable := run.affordable(_BUDGET_SHARE) / (_TURNS_PER_ROUND * teams)) < 2:
            if affordable < 0.7:
                break
            rounds = total = index + 1
        if index % 8 == 1 and 1 < blocks <= _MOST_BLOCKS_MEASURED:
            [measured] = run.map(_influence, [(Population(kernel, points), stream.child("probe"))])
            influence = measured if influence is None else (influence + measured) / 2
        rota = make_rota(blocks, teams, influence, stream.rng("rota"))
        power = _ROAMING_POWER if teams > 1 and 3 < index < 0.7 * total else 1.0
        kernel = replace(kernel, rota=rota, power=power)

        [visit] = run.map(_round, [(Population(kernel, points), stream)])
        samples.append(visit.sample)
        size = len(points.position) // 2 if index > 1 else len(points.position)
        points = visit.points.take(slice(max(size, _FEWEST_CHAINS, chains)))
        kernel = replace(kernel, steps=visit.steps, power=1.0)
        if index < 3 or index % 5 == 0 or index == total - 1:
            task = Population(kernel, points), _pooled(samples, stream), influence, stream
            [(kernel, points)] = run.map(_refit, [task])

        share *= math.exp((visit.final_acceptance - _FINAL_ACCEPTANCE) * 10 / (5 + index))
        share = min(max(share, 1 / blocks, 1 / _MOST_TEAMS), 1)
        run.report("tuning", index + 1, total)

    kernels = [kernel]
    if len(kernel.coordinates.followers):
        # Followers are linear, and can be a hindrance far from where they were fitted.
        task = Population(kernel, points), _pooled(samples, stream), None, stream
        kernels += [kernel, run.map(_refit, [task])[0].kernel]
    return kernels, points.take(slice(chains))


def _round(model: Model, task: tuple[Population, Stream]) -> Visit:
    (kernel, points), stream = task
    size = len(points.position)
    iterations = math.ceil(_TURNS_PER_ROUND / size / kernel.rota.share)
    thin = min(max(iterations * size // _POINTS_PER_ROUND, 1), iterations)
    return advance_population(model, kernel, points, iterations, thin, stream.rng("moves"))


def _pooled(samples: list[Floats], stream: Stream) -> Floats:
    """Later rounds are nearer the posterior, but earlier ones keep the proposals broad."""
    return stream.rng("sample").permutation(np.vstack(samples))[:_POINTS_FITTED]


def _refit(model: Model, task: tuple[Population, Floats, Floats | None, Stream]) -> Population:
    """New proposals; and new followers, or none if no influence is given."""
    (old, points), sample, influence, stream = task
    space, blocks = model.space, old.scorer.blocks
    coordinates = free_coordinates(space)
    if influence is not None:
        coordinates = fit_coordinates(space, blocks, influence, sample)
    sample = coordinates.from_free(space, sample)
    proposal = fit_block_proposal(blocks, sample, _COMPONENTS, stream.rng("fit"))
    kernel = replace(old, coordinates=coordinates, proposal=proposal)
    return Population(kernel, kernel.adopt(model, points, old.coordinates))


def _influence(model: Model, task: tuple[Population, Stream]) -> Floats:
    """The mean squared change in each score when one block takes another chain's values."""
    (old, points), stream = task
    kernel = replace(old, coordinates=free_coordinates(model.space))
    points = kernel.adopt(model, points, old.coordinates)
    rng, blocks = stream.rng(), kernel.scorer.blocks
    rows = []
    for block in range(len(blocks)):
        chosen = rng.choice(len(points.position), _PROBES, replace=False)
        hosts, donors = points.take(chosen), points.take(np.roll(chosen, 1))
        position = np.where(blocks.of_parameter == block, donors.position, hosts.position)
        grafted = kernel.evaluate(model, position, rng)
        with np.errstate(invalid="ignore"):
            change = grafted.likelihoods + grafted.priors - hosts.likelihoods - hosts.priors
        rows.append(np.mean(np.fmin(np.abs(change), _LARGEST_DISTURBANCE) ** 2, axis=0))
    return np.array(rows)
