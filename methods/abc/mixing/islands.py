"""A population in two halves that share no ancestor, and the record of how well it has mixed.

Each half moves by proposals fitted to the other, so no particle shapes its own move, and at the
end the two are a check on one another.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from epiarena.methods.abc.coordinates import Coordinates
from epiarena.methods.abc.fit import REGULARISED, Fit
from epiarena.methods.abc.generations import Generation
from epiarena.methods.abc.mixing.moves import (
    ACCEPTED,
    PROPOSED,
    SIMULATED,
    Moves,
    chances_from,
    empty_tally,
    move,
)
from epiarena.methods.abc.mixing.renewal import Fresh
from epiarena.methods.abc.mixing.straightening import Straightening
from epiarena.methods.abc.particles import Particles, joined
from epiarena.methods.abc.settings import is_opaque
from epiarena.models.arrays import Floats, Ints

FEW_PASS = 0.15
LONG_STRIDES_KEEP_UP = 0.3
LEAST_EFFICIENCY = 0.5


class Islands:
    def __init__(self, fit: Fit, particles: Particles) -> None:
        self._fit = fit
        self._coordinates = Coordinates(fit.model.space)
        self.particles = particles
        self.tolerance = float(particles.distances.max())
        self._halves = np.array_split(np.arange(particles.size), 2)
        self._recent = empty_tally()
        self._tally = empty_tally()
        self.steps = 0
        self._mark(np.ones(len(fit.model.space)))

    def cut(self, tolerance: float) -> None:
        """Drop the particles beyond `tolerance`, and fill their places with copies of the rest."""
        rng, alive = self._fit.stream().rng(), self.particles.distances <= tolerance
        inflation = np.minimum(self.inflation() / alive.mean(), self.particles.size)
        chosen = []
        for half in self._halves:
            survivors = half[alive[half]] if alive[half].any() else np.flatnonzero(alive)
            chosen.append(np.resize(rng.permutation(survivors), len(half)))
        self.particles = self.particles.take(np.concatenate(chosen))
        self.tolerance, self.steps = tolerance, 0
        self._tally = empty_tally()
        self._mark(inflation)

    def look_again(self) -> None:
        """Measure memory and drift from here."""
        self._mark(self.inflation())

    def move(self, steps: int) -> bool:
        """Give every particle up to `steps` steps. False if the budget cannot pay for one."""
        fit, size = self._fit, self.particles.size
        opaque = is_opaque(fit.model)
        chunk = 125 if opaque else min(500, fit.batch)
        steps = min(steps, max(1, 4 * fit.batch // chunk))
        allowed = fit.limits.allowance(1.5 * steps * size) // size
        if not (steps := min(steps, allowed)):
            return False
        rate = (self._recent[ACCEPTED].sum() + 1) / (self._recent[PROPOSED].sum() + 1)
        lookahead = 1 if opaque else int(np.clip(0.2 / rate, 1, fit.batch // chunk))
        tasks = []
        for half, other in zip(self._halves, self._halves[::-1], strict=True):
            straightening, guides = self._guidance(other)
            for part in np.array_split(half, math.ceil(len(half) / chunk)):
                tasks.append(
                    Moves(
                        self.particles.take(part),
                        steps,
                        self.tolerance,
                        fit.judge,
                        straightening,
                        guides,
                        chances_from(self._recent),
                        lookahead,
                        allowed * len(part),
                        fit.stream(),
                    )
                )
        moved = fit.run.map(move, tasks)
        self.particles = joined([outcome.particles for outcome in moved])
        tally = np.sum([outcome.tally for outcome in moved], axis=0)
        self._tally += tally
        self._recent = 0.7 * self._recent + tally
        self.steps += steps
        fit.limits.spend(int(tally[SIMULATED].sum()))
        fit.report(self.tolerance)
        return True

    @property
    def acceptance_rate(self) -> float:
        """Since the last cut, as is `steps`."""
        return (
            float(self._tally[ACCEPTED].sum() / self._tally[PROPOSED].sum()) if self.steps else 1.0
        )

    def fresh_draws_would_do(self) -> bool:
        """Whether few simulations pass, however short the move, and weights would be even."""
        simulated, passed = self._tally[SIMULATED], self._tally[ACCEPTED]
        rate, longest = passed.sum() / max(simulated.sum(), 1), passed[0] / max(simulated[0], 1)
        if not (0 < rate < FEW_PASS and longest > LONG_STRIDES_KEEP_UP * rate):
            return False
        first, second = self._halves
        straightening = self._guidance(first)[0]
        unseen = self.particles.points[second]
        efficiency = Fresh.best(straightening, unseen).efficiency(unseen)
        return efficiency > LEAST_EFFICIENCY and not straightening.regularised

    def memory(self) -> Floats:
        """By parameter, the correlation with the mark of each particle's rank, or its extremity."""
        then, now = (
            _standardised(scipy.stats.rankdata(self._marked, axis=0)),
            _standardised(scipy.stats.rankdata(self._rounded(), axis=0)),
        )
        squares = _standardised(then**2) * _standardised(now**2)
        memory = np.maximum(np.mean(then * now, axis=0), squares.mean(axis=0))
        stayed = np.mean(self._marked == self._rounded(), axis=0)
        return np.asarray(np.clip(memory, stayed, 1))

    def inflation(self) -> Floats:
        """How many particles are worth one independent draw: copies part as memory fades."""
        return 1 + self.memory() ** 2 * (self._marked_inflation - 1)

    def unrest(self) -> Floats:
        """In standard errors, each mean's drift since the mark or its gap between the halves."""
        now, size = self._rounded(), self.particles.size
        inflation, sd = self.inflation(), np.maximum(now.std(axis=0), np.finfo(float).tiny)
        drift = (now - self._marked).mean(axis=0) / np.sqrt(self._marked_inflation + inflation)
        first, second = (now[half].mean(axis=0) for half in self._halves)
        gap = (first - second) / np.sqrt(4 * inflation)
        return np.asarray(np.maximum(np.abs(drift), np.abs(gap)) * math.sqrt(size) / sd)

    def generation(self) -> Generation:
        return Generation(
            self.particles, self.tolerance, ess=self.particles.size / self.inflation()
        )

    def _mark(self, inflation: Floats) -> None:
        self._marked, self._marked_inflation = self._rounded(), inflation

    def _rounded(self) -> Floats:
        return self._coordinates.to_round(self.particles.points)

    def _guidance(self, half: Ints) -> tuple[Straightening, Floats]:
        points = self.particles.points[half]
        straightening = Straightening(self._coordinates, points)
        if straightening.regularised:
            self._fit.warn(REGULARISED)
        return straightening, straightening.forward(points)


def _standardised(values: Floats) -> Floats:
    sd = values.std(axis=0)
    return np.asarray((values - values.mean(axis=0)) / np.where(sd > 0, sd, 1))
