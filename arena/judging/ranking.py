"""Ranking by accuracy, with no order claimed between scores that are within noise."""

from __future__ import annotations

import math
from collections.abc import Mapping

from epiarena.judging.scores import Scores, own_noise
from epiarena.methods.result import Result


def ranks(scores: Mapping[str, Scores], reference: Result) -> dict[str, int]:
    """By Wasserstein distance, for the posteriors whose every fit converged, if two or more did.

    Methods share a rank unless each of the better ones is clearly better than each of the rest.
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

    order, found, rank = sorted(distance, key=distance.__getitem__), {}, 1
    for place, name in enumerate(order):
        if all(clearly_better(one, other) for one in order[:place] for other in order[place:]):
            rank = place + 1
        found[name] = rank
    return found if len(found) > 1 else {}
