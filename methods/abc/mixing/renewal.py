"""The last generations of ABC-SMC, where the simulator's noise is what rejects most proposals.

Markov moves then waste most of the simulations that pass, as a particle needs several to forget its
past. Drawn afresh from a fit to the last generation and weighted, each one is an independent draw.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from epiarena.methods.abc.coordinates import Coordinates
from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.generations import Generation
from epiarena.methods.abc.mixing.straightening import Straightening
from epiarena.methods.abc.nearest import Nearest, nth_nearest
from epiarena.methods.abc.particles import joined
from epiarena.methods.abc.schedule import next_tolerance
from epiarena.methods.weights import effective_sizes, evenly_by_weight
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError

GROWTH = 4
"""A generation is about this many times harder to pass than the one before."""
WIDTHS = (1, 1.15, 1.3, 1.5)
MOST_ROUNDS = 1000
LEAST_WORTH = 0.2
"""The share of its size that a first fresh generation must be worth, in effective draws."""


@dataclass(frozen=True, eq=False)
class Fresh:
    """Student's t on the straightened scale, within the prior's support."""

    straightening: Straightening
    width: float

    @staticmethod
    def best(straightening: Straightening, posterior_points: Floats) -> Fresh:
        """An effective draw costs simulations in proportion to the posterior's mean weight."""
        choices = [Fresh(straightening, width) for width in WIDTHS]
        return min(choices, key=lambda fresh: logsumexp(fresh.log_importance(posterior_points)))

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        size, degrees = self.straightening.size, self.straightening.degrees
        points = np.empty((0, size))
        for _ in range(MOST_ROUNDS):
            missing = count - len(points)
            spread = self.width * np.sqrt(degrees / rng.chisquare(degrees, (missing, 1)))
            straight = spread * rng.standard_normal((missing, size))
            drawn, log_prior = self.straightening.backward(straight)
            points = np.vstack([points, drawn[np.isfinite(log_prior)]])
            if len(points) == count:
                return points
        raise FitError("almost no proposal fell inside the prior's bounds")

    def log_importance(self, points: Floats) -> Floats:
        """The log of the prior's density over this one's, up to a constant."""
        size, degrees = self.straightening.size, self.straightening.degrees
        straight = self.straightening.forward(points)
        radius = np.sum((straight / self.width) ** 2, axis=1)
        log_density = -(degrees + size) / 2 * np.log1p(radius / degrees) - size * np.log(self.width)
        return np.asarray(self.straightening.backward(straight)[1] - log_density)

    def efficiency(self, posterior_points: Floats) -> float:
        """What a weighted draw would be worth, in independent ones, judged by an equal sample."""
        log_weights = self.log_importance(posterior_points)
        with np.errstate(over="ignore", invalid="ignore"):
            weights = np.exp(log_weights - log_weights.mean())
            return float(np.nan_to_num(1 / (weights.mean() * (1 / weights).mean())))


def renew(fit: Fit, cost: float, min_acceptance: float) -> str | None:
    """Lower the tolerance by fresh generations, and give the reason for stopping.

    Each gives the nearest of its draws if the budget ends before it reaches its aim. `cost` is
    the share of the budget that the latest generation took. None means that the first one's
    weights proved uneven, and it was dropped while there was still time for Markov moves.
    """
    coordinates = Coordinates(fit.model.space)
    while True:
        particles, current = fit.history.latest.particles, fit.history.latest.tolerance
        size, used = particles.size, fit.limits.used
        lower = current if fit.reached(current) else next_tolerance(fit, 100 / GROWTH)
        aim = current if lower is None else _aim(fit, lower, cost)
        equal = particles.points[evenly_by_weight(fit.history.latest.weights, size)]
        source = Fresh.best(Straightening(coordinates, equal), equal)
        nearest, most_tries = Nearest(fit, source, size, current), math.ceil(size / min_acceptance)
        arrived = nearest.gather(size, aim, most_tries)
        if sum(group.size for group in nearest.found) >= size:
            generation = _weighted(nearest, source, aim, size)
            is_first = fit.history.latest.log_weights is None
            if is_first and fit.limits.used < 0.5 and _is_uneven(generation):
                return None
            accepted = sum(group.size for group in nearest.found)
            fit.record(generation, accepted / nearest.tried, moves=0, memory=0)
        if not arrived:
            return "min_acceptance" if nearest.tried >= most_tries else fit.limits.nearest
        if fit.reached(aim) or lower is None:
            return "tolerance" if fit.reached(aim) else "stalled"
        cost = fit.limits.used - used


def _aim(fit: Fit, lower: float, cost: float) -> float:
    """The goal itself if it is near, or if the budget will not stretch to two more generations."""
    goal = min(fit.settings.tolerance or 0, lower)
    is_near = np.mean(fit.history.latest.particles.distances <= goal) > 1 / GROWTH**2
    is_last = fit.limits.used + cost * GROWTH * (1 + GROWTH / 2) > 1
    return goal if is_near or is_last else lower


def _weighted(nearest: Nearest, source: Fresh, aim: float, size: int) -> Generation:
    found = joined(nearest.found)
    tolerance, kept = max(aim, nth_nearest(found, size)), found.take(slice(size))
    log_weights = source.log_importance(kept.points)
    return Generation(kept, tolerance, log_weights - log_weights.max())


def _is_uneven(generation: Generation) -> bool:
    particles, _, log_weights, _ = generation
    return bool(effective_sizes(particles.points, log_weights).min() < LEAST_WORTH * particles.size)
