"""Starting chains where the data are possible."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.space import Space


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
