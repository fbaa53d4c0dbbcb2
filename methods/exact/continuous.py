"""Crossing a leg in continuous time, on a set of states that follows the mass."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import special

from epiarena.methods.exact.budget import PER_NEW_STATE, PER_RATE, Budget, TooLargeError
from epiarena.methods.exact.states import Belief, explore
from epiarena.methods.exact.uniformisation import Generator, Layout, poisson_terms
from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import EpiarenaError, ModelError
from epiarena.models.interface import Chain

_SHARED_STATES = 600_000
_OPEN_STATES = 100_000
_SHARED_DEPTH = 2_500
_LOCAL_DEPTH = 400
# An unbounded chain can have huge rates in states that it never gets near.
_MOST_OPEN_POWERS = 20_000
# Decay is applied in portions of this many nats, so that nothing underflows between rescalings.
_MOST_DECAY = 50.0


def checked_rates(chain: Chain, theta: Floats, time: float, states: Ints) -> Floats:
    rates = chain.rates(states, theta, time)
    if rates.size and not (rates.min() >= 0 and rates.max() < np.inf):
        row, event = np.argwhere(~((rates >= 0) & (rates < np.inf)))[0]
        raise ModelError(
            f"the rate of {chain.events[event].name} is {rates[row, event]} at time {time:.12g}, "
            f"with {describe_state(chain, states[row])}"
        )
    return rates


def describe_state(chain: Chain, state: Ints) -> str:
    return ", ".join(f"{c.name} = {n}" for c, n in zip(chain.variables, state, strict=True))


def shared_layout(chain: Chain, points: Floats, times: list[float]) -> Layout | None:
    """The states nearest the start, found once to serve all parameters for which they suffice."""

    def rates_of(states: Ints) -> Floats:
        each = [checked_rates(chain, points[0], time, states) for time in times]
        return sum(each[1:], each[0])

    def is_enough(depth: int, count: int, _: float) -> bool:
        return depth >= _SHARED_DEPTH or count * max(len(chain.events), 2) > 2 * _SHARED_STATES

    try:
        seeds = np.vstack([chain.initial(point)[0] for point in points])
        states, depth = explore(seeds, chain.changes, rates_of, is_enough, Budget(math.inf))
        return Layout(states if depth is None else states[:_OPEN_STATES], chain.changes)
    except (EpiarenaError, FloatingPointError):
        # The fault may belong to these parameters alone. If not, a real evaluation will meet it.
        return None


class Continuous:
    """Moves beliefs at one point of the parameters."""

    def __init__(self, chain: Chain, theta: Floats, shared: Layout | None, budget: Budget) -> None:
        self.chain, self.theta, self.budget = chain, theta, budget
        self._shared = shared
        self._ready: tuple[Generator, float] | None = None

    def move(
        self, belief: Belief, time: float, duration: float, allowance: float
    ) -> tuple[Belief, float, float]:
        """Go up to `duration` into the leg that starts at `time`.

        Returns the new belief, a bound on the mass lost, and the time that was covered.
        """
        if shared := self._shared_generator(time):
            generator, longest = shared
            covered = min(duration, longest)
            if generator.is_closed or generator.pace * covered < _MOST_OPEN_POWERS:
                moved = generator.advance(belief, covered, allowance, self.budget)
                if moved is not None:
                    return *moved, covered
            self._shared = None
        return self._move_locally(belief._replace(rows=None), time, duration, allowance)

    def _shared_generator(self, time: float) -> tuple[Generator, float] | None:
        if self._shared is None:
            return None
        if self._ready is None or not self.chain.steady:
            try:
                self._ready = self._generator(self._shared, time)
            except ModelError:
                # The states at fault may be out of reach at these parameters.
                self._shared = self._ready = None
        return self._ready

    def _move_locally(
        self, belief: Belief, time: float, duration: float, allowance: float
    ) -> tuple[Belief, float, float]:
        """Find all states within some depth, and go only so far that none beyond is reached."""
        least_depth = len(poisson_terms(2.0, allowance)[0])

        def is_enough(depth: int, count: int, fastest: float) -> bool:
            if special.gammainc(depth + 1, fastest * duration) < allowance / 4:
                return True
            crowded = count > 3 * len(belief.mass) + 50_000 or depth >= _LOCAL_DEPTH
            return crowded and depth >= least_depth

        rates_of = partial(checked_rates, self.chain, self.theta, time)
        states, depth = explore(belief.states, self.chain.changes, rates_of, is_enough, self.budget)
        self.budget.spend(PER_NEW_STATE * len(states) * (1 + len(self.chain.events) / 2))
        generator, longest = self._generator(Layout(states, self.chain.changes), time)
        covered = min(duration, longest)
        if depth is not None and not generator.is_closed:
            covered = min(covered, special.gammaincinv(depth + 1, allowance / 2) / generator.pace)
        moved = generator.advance(belief, covered, allowance, self.budget)
        if moved is None or not covered > 0:
            raise TooLargeError("its rates are too great for any stretch of time to be crossed")
        return *moved, covered

    def _generator(self, layout: Layout, time: float) -> tuple[Generator, float]:
        """The generator, and the longest time for which to apply it."""
        rates = checked_rates(self.chain, self.theta, time, layout.states)
        self.budget.spend(PER_RATE * rates.size)
        decay = self.chain.decay(layout.states, self.theta, time)
        if decay is None or not decay.any():
            return Generator(layout, rates, np.zeros(len(rates))), math.inf
        if not (decay.min() >= 0 and decay.max() < np.inf):
            raise ModelError(f"the observed events have an impossible rate at time {time:.12g}")
        return Generator(layout, rates, decay), _MOST_DECAY / float(decay.max())
