"""Independent draws, of which only those that land nearest the data are kept."""

from __future__ import annotations

import math

import numpy as np

from epiarena.methods.abc.fit import Fit, Source, next_round
from epiarena.methods.abc.particles import Particles, joined


class Nearest:
    """Holds all draws within a tolerance, or while those are too few, the `most` nearest."""

    def __init__(self, fit: Fit, source: Source | None, most: int, bar: float = math.inf) -> None:
        """Nothing beyond `bar` is kept. The draws come from `source`, or else the prior."""
        self._fit, self._source, self._most, self._bar = fit, source, most, bar
        self.found: list[Particles] = []
        self.tried = 0

    def gather(self, wanted: int, tolerance: float, most_tries: float = math.inf) -> bool:
        """Draw until `wanted` are within `tolerance`. False if the budget or the tries run out."""
        fit, within = self._fit, 0
        while within < wanted:
            size = min(next_round(wanted, within, self.tried), most_tries - self.tried)
            before = fit.limits.spent
            if not (passed := fit.trials(self._source, self._bar, size)):
                return False
            self.tried += fit.limits.spent - before
            # What is not among the nearest so far never will be, so it can be stopped early.
            kept = joined(self.found + passed)
            self._bar = min(self._bar, max(tolerance, nth_nearest(kept, self._most)))
            self.found = [kept.take(kept.distances <= self._bar)]
            within = int(np.sum(kept.distances <= tolerance))
            fit.report(self._bar)
        return True


def nth_nearest(particles: Particles, count: int) -> float:
    """Infinity if there are fewer."""
    if particles.size < count:
        return math.inf
    return float(np.partition(particles.distances, count - 1)[count - 1])
