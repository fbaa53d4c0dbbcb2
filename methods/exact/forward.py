"""The forward algorithm, with a bound on the likelihood that dropping states can cost.

Mass dropped before a row could at best have met the ceiling of that row's density and of every
later one. The sum of those products bounds the loss, however much later data favour what was
dropped. A pass whose bound is too large is run again with less dropped.
"""

from __future__ import annotations

import math
from threading import Lock
from typing import NamedTuple

import numpy as np

from epiarena.methods.exact.budget import PER_CALL, PER_RATE, Budget, TooLargeError
from epiarena.methods.exact.continuous import Continuous, describe_state, shared_layout
from epiarena.methods.exact.states import Belief, merged
from epiarena.methods.exact.stepping import Stepping
from epiarena.models.arrays import Floats
from epiarena.models.errors import ModelError
from epiarena.models.interface import Model

# The share of the current mass that one leg may drop.
MOST_DROPPED = 1e-8
LEAST_DROPPED = 1e-280
_MOST_PASSES = 6


class Pass(NamedTuple):
    """The likelihood lies between exp(`loglik`) and that plus exp(`log_lost`)."""

    loglik: float
    log_lost: float
    proven: bool = True
    """False if the highest density seen had to stand in for a ceiling."""
    states: int = 0
    reason: str | None = None

    def excess(self, tolerance: float, floor: float = -math.inf) -> float:
        """By how many nats the bound exceeds `tolerance` times the likelihood, or exp(`floor`)."""
        if self.log_lost == -math.inf:
            return -math.inf
        return self.log_lost - math.log(tolerance) - max(self.loglik, floor)


class Forward:
    """What all evaluations of one model's likelihood share."""

    def __init__(self, model: Model) -> None:
        self.space, self.chain = model.space, model.chain()
        self.data = self.chain.finer_data or model.data
        self.legs = [self.chain.legs(row) for row in range(len(self.data.times))]
        every_leg = [leg for legs in self.legs for leg in legs]
        self._leg_count = max(len(every_leg), 1)
        self._shared = None
        if every_leg and self.chain.step is None and not any(len(x.cleared) for x in every_leg[1:]):
            levels = np.repeat([[0.5], [0.001], [0.999]], len(self.space), axis=1)
            ends = every_leg[:1] if self.chain.steady else [every_leg[0], every_leg[-1]]
            times = [leg.start for leg in ends]
            self._shared = shared_layout(self.chain, self.space.quantile(levels), times)

    def bounded(
        self, theta: Floats, tolerance: float, seconds: float, floor: float = -math.inf
    ) -> Pass:
        """Repeat until the loss is under `tolerance` times the likelihood, or exp(`floor`).

        If that is out of reach, the closest pass is returned; see `Pass.excess`.
        """
        aim = floor + math.log(tolerance) if floor > -math.inf else math.inf
        found = self.once(theta, Budget(seconds), aim)
        for attempt in range(1, _MOST_PASSES):
            if (excess := found.excess(tolerance, floor)) <= 0:
                break
            least = LEAST_DROPPED
            if excess == math.inf:
                aim, least = -math.inf, max(MOST_DROPPED ** (4**attempt), least)
            else:
                wanted = found.log_lost - excess
                aim = wanted if -math.inf < wanted < aim or aim == -math.inf else aim - excess - 1
            try:
                again = self.once(theta, Budget(seconds), aim, least)
            except TooLargeError:
                break
            if again.log_lost == found.log_lost:
                break
            found = again
        return found

    def once(
        self, theta: Floats, budget: Budget, aim: float = math.inf, least: float = LEAST_DROPPED
    ) -> Pass:
        """One pass that tries to lose under exp(`aim`), though each leg may drop `least`."""
        chain, rows = self.chain, len(self.legs)
        mover: Continuous | Stepping = Stepping(chain, theta, budget)
        if chain.step is None:
            mover = Continuous(chain, theta, self._shared, budget)
        ceilings = np.array([chain.log_ceiling(theta, row) for row in range(rows)])
        proven = bool((ceilings < np.inf).all())
        ceilings[~(ceilings < np.inf)] = 0
        ahead = np.cumsum(ceilings[::-1])[::-1]
        losses = np.full(rows, -np.inf)
        belief, loglik, reason = merged(*chain.initial(theta)), 0.0, None
        belief = belief.where(belief.mass > 0)
        for row in range(rows):
            spent = budget.spent
            room = aim - loglik - ahead[row] - math.log(self._leg_count)
            allowance = MOST_DROPPED if not room < 0 else min(math.exp(room), MOST_DROPPED)
            belief, log_scale, log_lost = self._cross(mover, belief, row, max(allowance, least))
            losses[row] = loglik + log_lost
            densities = self._densities(belief, theta, row, budget)
            totals = densities @ np.ones(densities.shape[1])
            if (highest := totals.max(initial=-np.inf)) > ceilings[row] + 1e-9:
                ceilings[row], proven = highest, False
            if highest == -np.inf:
                loglik, reason = -math.inf, self._explain(densities, row)
                break
            belief, log_mass, log_lost = _weighed(belief, totals)
            # What underflows here has met this row's density already.
            losses[row] = np.logaddexp(losses[row], loglik + log_scale + log_lost - ceilings[row])
            loglik += log_scale + log_mass
            budget.foresee((budget.spent - spent) * (rows - row - 1) / 2 if row else 0)
        if (ceilings == -np.inf).any():
            return Pass(-math.inf, -math.inf, proven, budget.states, reason)
        log_lost = np.logaddexp.reduce(losses + np.cumsum(ceilings[::-1])[::-1], initial=-np.inf)
        return Pass(loglik, float(log_lost), proven, budget.states, reason)

    def _cross(
        self, mover: Continuous | Stepping, belief: Belief, row: int, allowance: float
    ) -> tuple[Belief, float, float]:
        """The belief at `row`, the log of its scale, and the log of the mass lost on the way."""
        log_scale, log_lost = 0.0, -math.inf
        for leg in self.legs[row]:
            if len(leg.cleared):
                states = belief.states.copy()
                states[:, leg.cleared] = 0
                belief = merged(states, belief.mass)
            left = leg.end - leg.start
            while left > 0 and len(belief.mass):
                mover.budget.spend(PER_CALL)
                belief, lost, covered = mover.move(belief, leg.start, left, allowance)
                left -= covered
                if lost > 0:
                    log_lost = float(np.logaddexp(log_lost, log_scale + math.log(lost)))
                if (total := float(belief.mass.sum())) > 0:
                    belief = belief._replace(mass=belief.mass / total)
                    log_scale += math.log(total)
        return belief, log_scale, log_lost

    def _densities(self, belief: Belief, theta: Floats, row: int, budget: Budget) -> Floats:
        densities = self.chain.log_densities(belief.states, theta, row)
        budget.spend(PER_CALL + 2 * PER_RATE * densities.size, len(densities))
        if not densities.max(initial=0) < np.inf:
            state, column = np.argwhere(~(densities < np.inf))[0]
            raise ModelError(
                f"the log density of {self.data.describe(row, column)} is "
                f"{densities[state, column]}, with "
                f"{describe_state(self.chain, belief.states[state])}, {self.space.describe(theta)}"
            )
        return densities

    def _explain(self, densities: Floats, row: int) -> str:
        """Name the first column that no state explains, alone or else with those before it."""
        alone = np.isneginf(densities).all(axis=0)
        if alone.any():
            return f"no state can explain {self.data.describe(row, int(alone.argmax()))}"
        column = int(np.isneginf(np.cumsum(densities, axis=1)).all(axis=0).argmax())
        described = self.data.describe(row, column)
        return f"no state can explain {described} together with the other series"


def _weighed(belief: Belief, log_densities: Floats) -> tuple[Belief, float, float]:
    """Condition on a row. Also gives the logs of its likelihood and of the part that underflows."""
    logs = np.log(belief.mass) + log_densities
    peak = float(logs.max())
    kept = logs > peak + math.log(LEAST_DROPPED)
    mass = np.exp(logs[kept] - peak)
    total = float(mass.sum())
    log_lost = float(np.logaddexp.reduce(logs[~kept], initial=-np.inf))
    return belief.where(kept)._replace(mass=mass / total), peak + math.log(total), log_lost


_latest: list[tuple[Model, Forward]] = []
_preparing = Lock()


def forward_of(model: Model) -> Forward:
    """The latest model's is kept, since finding the states costs as much as a likelihood."""
    with _preparing:
        if not _latest or _latest[0][0] is not model:
            _latest[:] = [(model, Forward(model))]
        return _latest[0][1]
