"""The ordering sampler on a network: tuning its chains, and running them for long enough."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiarena.methods.convergence import chain_result, rhat_and_ess
from epiarena.methods.ordering.chains import Position, Segment, Tuning, Walked, find_start, walk
from epiarena.methods.ordering.summaries import summarise
from epiarena.methods.proposals import fit_proposal
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run
from epiarena.methods.starting import stranded_doubts
from epiarena.models.arrays import Floats
from epiarena.models.errors import listed
from epiarena.models.interface import Model
from epiarena.models.space import Space

_WARMUP = 300
_STAGES = 4
_DEGREES = 6
_FIT_SERVES = 0.2
_SEGMENT = 500
_MOST_DRAWS = 10_000
_WANTED_ESS = 1000
_WANTED_RHAT = 1.01
_TIMES_KEPT_IN_A_SEGMENT = 50_000
_MOST_DISAGREEMENT = 0.3


def sample_network(
    model: Model, run: Run, chains: int, draws: int | None, warmup: int | None
) -> Result:
    """With no number of `draws`, go on until the chains are worth about a thousand."""
    space, spread = model.space, model.spread()
    positions = run.map(find_start, [run.stream.child("start", chain) for chain in range(chains)])
    positions, tunings = _warm_up(run, positions, _WARMUP if warmup is None else warmup)
    keep_every = -(-spread.graph.size * _SEGMENT // _TIMES_KEPT_IN_A_SEGMENT)

    rounds: list[list[Walked]] = []
    most = draws or _MOST_DRAWS
    for done in range(0, most, _SEGMENT):
        steps = min(_SEGMENT, most - done)
        tasks = [
            Segment(*pair, steps, False, keep_every, run.stream.child("draws", done, chain))
            for chain, pair in enumerate(zip(positions, tunings, strict=True))
        ]
        rounds.append(run.map(walk, tasks))
        positions = [walked.position for walked in rounds[-1]]
        theta = space.from_free(_joined(rounds, "free"))
        run.report("sampling", done + steps, draws)
        if draws is None and _is_enough(theta):
            break

    histories, fits = _joined(rounds, "histories"), _joined(rounds, "log_likelihoods")
    every = [walked for one in rounds for walked in one]
    weights = [len(walked.free) for walked in every]
    blame = np.average([walked.blame for walked in every], axis=0, weights=weights)
    acceptance = np.average([walked.acceptance for walked in every], weights=weights)
    return chain_result(
        Target.POSTERIOR,
        space.names,
        theta,
        [*stranded_doubts(fits), *_node_doubts(spread.nodes, histories, spread.graph.start)],
        diagnostics={"acceptance_rate": float(acceptance)},
        traces={"log_likelihood_given_history": fits},
        tables=summarise(spread, np.vstack(list(histories)), blame),
    )


def _warm_up(
    run: Run, positions: list[Position], steps: int
) -> tuple[list[Position], list[Tuning]]:
    """After each stage but the last, a chain's walk takes the shape of its later draws."""
    space = run.model.space
    root, lengths = np.eye(len(space)), np.full(2, 0.5)
    tunings = [Tuning(root, lengths, space.from_free(position.free)) for position in positions]
    stages = max(_STAGES, -(-steps // _SEGMENT))
    for stage, length in enumerate(np.diff(np.linspace(0, steps, stages + 1).astype(int)).tolist()):
        if not length:
            continue
        tasks = [
            Segment(*pair, length, True, length, run.stream.child("warm-up", stage, chain))
            for chain, pair in enumerate(zip(positions, tunings, strict=True))
        ]
        walks = run.map(walk, tasks)
        positions = [walked.position for walked in walks]
        tunings = _retuned(space, tunings, walks, reshape=stage < stages - 1)
        run.report("warm-up", stage + 1, stages)
    return positions, tunings


def _retuned(
    space: Space, tunings: list[Tuning], walks: list[Walked], reshape: bool
) -> list[Tuning]:
    later = [walked.free[len(walked.free) // 4 :] for walked in walks]
    # Each chain's own mean is taken out, as chains that have yet to meet say nothing of shape.
    shape = fit_proposal(np.vstack([free - free.mean(axis=0) for free in later]))
    fitted = fit_proposal(np.vstack(later), degrees=_DEGREES)
    retuned = []
    for tuning, walked, free in zip(tunings, walks, later, strict=True):
        root, lengths = tuning.root, walked.lengths
        if reshape and not shape.regularised:
            growth = np.exp(np.mean(np.log(np.diag(shape.root) / np.diag(root))))
            root, lengths = shape.root, lengths / growth
        walk_every = 10 if walked.acceptance > _FIT_SERVES and not reshape else 1
        guide_at = space.from_free(free.mean(axis=0))
        retuned.append(Tuning(root, lengths, guide_at, fitted, walk_every))
    return retuned


def _joined(rounds: Sequence[Sequence[Walked]], field: str) -> Floats:
    """(chains, draws, ...)."""
    return np.concatenate([[getattr(walked, field) for walked in one] for one in rounds], axis=1)


def _is_enough(theta: Floats) -> bool:
    rhat, ess = rhat_and_ess(theta)
    return bool(ess.min() >= _WANTED_ESS and rhat.max() <= _WANTED_RHAT)


def _node_doubts(nodes: Sequence[str], histories: Floats, start: float) -> list[str]:
    """Chains can agree on the parameters and still tell different stories."""
    chances = np.stack([np.isfinite(histories).mean(axis=1), (histories == start).mean(axis=1)])
    apart = np.flatnonzero(np.ptp(chances, axis=1).max(axis=0) > _MOST_DISAGREEMENT)
    if not len(apart):
        return []
    names = listed(nodes[node] for node in apart.tolist())
    return [f"The chains disagree on whether these nodes were infected, or were first: {names}."]
