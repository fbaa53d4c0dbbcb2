"""The ordering sampler for networks: how it starts, how it is tuned, and what it reports."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiarena.methods.chains import stranded_doubts
from epiarena.methods.convergence import chain_result
from epiarena.methods.ordering.chains import Sampler
from epiarena.methods.ordering.network.annealing import TRIAL_POWERS, Annealing, anneal
from epiarena.methods.ordering.network.densities import unexplained
from epiarena.methods.ordering.network.tables import tables_of
from epiarena.methods.ordering.network.walking import Position, Tuning, Walk, joined, walk
from epiarena.methods.proposals import fit_proposal
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError, listed
from epiarena.models.interface import Model

_STARTS = 20
_DEGREES = 6
_FIT_SERVES = 0.2
"""If more of the fitted proposals than this are accepted, the random walk is seldom needed."""
_MOST_DISAGREEMENT = 0.3


def find_start(model: Model, stream: Stream) -> Position:
    """Parameters from `Space.starts`, and a history annealed to fit the data there."""
    space, spread = model.space, model.spread()
    for attempt, theta in enumerate(space.starts(stream.rng("theta"), _STARTS)):
        free = space.to_free(theta)
        theta = space.from_free(free)
        powers = np.repeat(TRIAL_POWERS, 1 + attempt // 4)
        found = anneal(model, Annealing(theta, powers, 2, stream.child(attempt)))
        if np.isfinite(found.log_weights).any():
            return Position(free, found.best)
    raise FitError(
        f"the data were impossible at all {_STARTS} starting points tried. At "
        f"{space.describe(theta)}, no history was found to explain "
        f"{unexplained(spread, spread.terms(theta), found.best)}."
    )


def first_tuning(model: Model) -> Tuning:
    size = len(model.space)
    return Tuning(np.eye(size), np.full(2, 0.5), model.space.quantile(np.full(size, 0.5)))


def tuned(model: Model, tuning: Tuning, walks: list[Walk]) -> Tuning:
    """The random walk takes the shape of the later draws, and keeps the size it had come to."""
    later = [one.free[len(one.free) // 4 :] for one in walks]
    root, lengths = tuning.root, np.exp(np.mean(np.log([one.lengths for one in walks]), axis=0))
    # Each chain's own mean is taken out, as chains that have yet to meet say nothing of shape.
    shape = fit_proposal(np.vstack([free - free.mean(axis=0) for free in later]))
    if not shape.regularised:
        growth = np.exp(np.mean(np.log(np.diag(shape.root) / np.diag(root))))
        root, lengths = shape.root, lengths / growth
    fitted = fit_proposal(np.vstack(later), degrees=_DEGREES)
    walk_every = 10 if _acceptance_rate(walks) > _FIT_SERVES else 1
    return Tuning(root, lengths, model.space.from_free(fitted.mean), fitted, walk_every)


def summarise(model: Model, walks: list[Walk]) -> Result:
    spread, histories = model.spread(), np.stack([one.histories for one in walks])
    data_scores = np.stack([one.data_scores for one in walks])
    blame = np.sum([one.blame for one in walks], axis=0) / data_scores.size
    return chain_result(
        Target.POSTERIOR,
        model.space.names,
        model.space.from_free(np.stack([one.free for one in walks])),
        [*stranded_doubts(data_scores), *_node_doubts(spread.nodes, histories, spread.graph.start)],
        diagnostics={"acceptance_rate": _acceptance_rate(walks)},
        traces={"log_likelihood_given_events": data_scores},
        tables=tables_of(spread, np.concatenate(histories), blame),
    )


def _acceptance_rate(walks: list[Walk]) -> float:
    return float(np.mean([one.accepted / len(one.free) for one in walks]))


def _node_doubts(nodes: Sequence[str], histories: Floats, start: float) -> list[str]:
    """Chains can agree on the parameters and still tell different stories."""
    chances = np.stack([np.isfinite(histories).mean(axis=1), (histories == start).mean(axis=1)])
    apart = np.flatnonzero(np.ptp(chances, axis=1).max(axis=0) > _MOST_DISAGREEMENT)
    if not len(apart):
        return []
    names = listed(nodes[node] for node in apart.tolist())
    return [f"The chains disagree on whether these nodes were infected, or were first: {names}."]


NETWORK_SAMPLER = Sampler(first_tuning, find_start, walk, joined, tuned, summarise)
