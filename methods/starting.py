"""Starting chains where the data are possible, and noticing those that never got away."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import FitError
from epiarena.models.space import Space

# In sds of the log target. Chains that explore one mode differ in level by less than one.
_STRANDED_GAP = 4.0


def finite_starts(
    space: Space,
    log_likelihood: Callable[[Floats, Stream], Floats],
    count: int,
    stream: Stream,
    *,
    tries: int = 20,
    batch: int | None = None,
    draw: Callable[[np.random.Generator, int], Floats] | None = None,
    explain: Callable[[Floats], str | None] | None = None,
) -> tuple[Floats, Floats]:
    """`count` starting points, (count, parameters), and their finite log-likelihoods.

    Each try scores `batch` points from `draw` (by default `space.starts`) in one call, until
    enough are finite; the best are returned, best first. If the tries run out with only a few,
    those are repeated. With none, the error holds what `explain` says about one of the points.
    """
    points, scores = np.empty((0, len(space))), np.empty(0)
    batch = max(batch or count, count)
    for attempt in range(tries):
        theta = (draw or space.starts)(stream.rng("points", attempt), batch)
        theta = np.clip(theta, space.low, space.high)
        theta = np.where(space.discrete, np.rint(theta), theta)
        scored = log_likelihood(theta, stream.child("scores", attempt))
        finite = np.isfinite(scored)
        points, scores = np.vstack([points, theta[finite]]), np.append(scores, scored[finite])
        if len(points) >= count:
            break
    if not len(points):
        reason = explain(theta[0]) if explain else None
        example = f" At {space.describe(theta[0])}: {reason.rstrip('.')}." if reason else ""
        raise FitError(
            f"the data were impossible at all {tries * batch} starting points tried.{example} "
            "Check the data and the observation model, or give the parameters a better `start`."
        )
    best = np.resize(np.argsort(-scores, kind="stable"), count)
    return points[best], scores[best]


def stranded_chains(log_targets: Floats) -> Ints:
    """The chains whose log target, (chains, steps), stays far below that of the best ones."""
    level = np.median(log_targets, axis=1)
    if not np.isfinite(level).any():
        return np.arange(len(level))
    better_half = log_targets[np.isfinite(level) & (level >= np.median(level))]
    spread = np.median([np.std(chain[np.isfinite(chain)]) for chain in better_half])
    return np.flatnonzero(level < level.max() - _STRANDED_GAP * max(spread, 1.0))


def stranded_doubts(log_targets: Floats, noun: str = "chains") -> list[str]:
    """The same as a sentence for `chain_result`, if any chain is stranded."""
    if not len(stranded := stranded_chains(log_targets)):
        return []
    return [
        f"{len(stranded)} of the {len(log_targets)} {noun} stayed stranded far below the others' "
        "posterior density, so their draws are not a mode of the posterior."
    ]
