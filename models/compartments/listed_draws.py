"""Listing the values that a random start can take, for the exact likelihood."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.expressions.evaluating import Evaluator
from epiarena.models.expressions.graph import Node, draws_in, shape_of

MOST_STARTS = 200_000
_NEGLIGIBLE = 1e-16
# scipy imports `stats`, which takes a second, only once one of these is called.
LISTABLE: dict[str, Callable[..., Any]] = {
    "poisson": lambda mean: scipy.stats.poisson(mean),
    "binomial": lambda n, p: scipy.stats.binom(n, p),
    "betabinomial": lambda n, a, b: scipy.stats.betabinom(n, a, b),
    "negbinomial": lambda mean, size: scipy.stats.nbinom(size, size / (size + mean)),
}


def listed_draws(
    nodes: list[Node], theta: Floats, time: float
) -> tuple[dict[Node, Floats], Floats]:
    """Every combination of the draws' values that is not negligible, with its probability."""
    drawn: dict[Node, Floats] = {}
    chances = np.ones(1)
    for draw in draws_in(*nodes):
        drawn[draw] = np.zeros((*shape_of(draw.axes), len(chances)))
        for cell, index in enumerate(np.ndindex(shape_of(draw.axes))):
            evaluate = Evaluator(theta[None], time, drawn)
            given = [evaluate.over(x, draw.axes, len(chances))[cell] for x in draw.operands]
            law = LISTABLE[draw.family](*given)
            most = np.max(law.isf(1e-15))
            if not most * len(chances) <= 10 * MOST_STARTS:
                raise FitError(f"{draw.text} has invalid arguments, or too many values to list")
            joint = chances * law.pmf(np.arange(most + 2)[:, None])
            values, earlier = np.nonzero(joint > _NEGLIGIBLE)
            drawn = {node: each[..., earlier] for node, each in drawn.items()}
            drawn[draw][index], chances = values, joint[values, earlier]
    return drawn, chances
