"""Ranking by accuracy, with no order claimed between scores that are within noise."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from epiarena.judging.scores import Scores, own_noise
from epiarena.methods.result import Result


class Rank(NamedTuple):
    """The places that a method could hold.

    One number would not do: two methods can be plainly apart, yet each within noise of a third.
    """

    best: int
    worst: int

    def __str__(self) -> str:
        return str(self.best) if self.best == self.worst else f"{self.best}–{self.worst}"


def ranks(scores: Mapping[str, Scores], reference: Result) -> dict[str, Rank]:
    """By Wasserstein distance, for the posteriors whose every fit converged, if two or more did.

    A method lies behind those that are clearly better, and ahead of those that are clearly worse.
    So two ranks overlap whenever their methods are within noise.
    """
    distance = {
        name: found.wasserstein
        for name, found in scores.items()
        if found.wasserstein is not None and found.converged_share == 1
    }

    def noise(name: str) -> float:
        # Sampling error adds to a distance as well as blurring it, so repeats do not remove it.
        return scores[name].sampling_error or 0

    def clearly_better(first: str, second: str) -> bool:
        allowed = 2 * math.hypot(noise(first), noise(second), own_noise(reference))
        return distance[second] - distance[first] > allowed

    def rank(name: str) -> Rank:
        ahead = sum(clearly_better(other, name) for other in distance)
        behind = sum(clearly_better(name, other) for other in distance)
        return Rank(1 + ahead, len(distance) - behind)

    order = sorted(distance, key=distance.__getitem__)
    return {name: rank(name) for name in order} if len(order) > 1 else {}
