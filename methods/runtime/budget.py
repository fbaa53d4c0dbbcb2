"""A limit on a fit's work, and ways of cutting a loop to fit it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

from epiarena.methods.result import Cost, Result
from epiarena.models.errors import InputError

END = 0.97
"""The share of a budget at which work stops. The rest is for summing up."""
MARGIN = 1.1
"""Spending more than this share is reported."""
CUT_OFF = 2.0
"""Past this share, a method is given no more work."""

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600}
_WRITTEN = re.compile(r"(?P<cap>up to )?(?P<amount>[\d.]+(?:e[+-]?\d+)?) ?(?P<unit>s|m|min|h)?")


@dataclass(frozen=True)
class Budget:
    """CPU seconds over all workers, or else simulations."""

    amount: float
    timed: bool
    is_cap: bool = False
    """Whether a sampler stops as soon as it has converged, or goes on to spend it all."""

    @classmethod
    def read(cls, written: str | float) -> Self:
        """From `60s`, `5min`, `2h` or `1e6`, any of which may follow `up to`."""
        try:
            if found := _WRITTEN.fullmatch(re.sub("[,_]", "", str(written)).strip().lower()):
                amount = float(found["amount"]) * _SECONDS.get(found["unit"], 1)
                if 0 < amount < math.inf and (found["unit"] or amount.is_integer()):
                    return cls(amount, bool(found["unit"]), bool(found["cap"]))
        except ValueError:
            pass
        raise InputError(
            "should be CPU time, such as 60s, 5min or 2h, or a whole number of simulations, "
            f"such as 1e6, not {written!r:.40}"
        )

    def __str__(self) -> str:
        size = f"{self.amount:,g} CPU s" if self.timed else f"{self.amount:,.0f} simulations"
        return f"up to {size}" if self.is_cap else size

    def share(self, cost: Cost) -> float:
        return (cost.cpu_seconds if self.timed else cost.simulations) / self.amount

    def settled(self, result: Result) -> Result:
        """The result with a record of what it spent."""
        used = self.share(result.cost)
        over = [f"It spent {used:.0%} of its budget of {self}."] if used > MARGIN else []
        diagnostics = {**result.diagnostics, "budget": str(self), "budget_used": used}
        return replace(result, diagnostics=diagnostics, warnings=(*result.warnings, *over))


def unpaced(steps: int, longest: Callable[[], int]) -> Iterator[tuple[int, int]]:
    done = 0
    while length := min(longest(), steps - done):
        yield done, length
        done += length


def paced(
    steps: int, longest: Callable[[], int], least: int, until: float, used: Callable[[], float]
) -> Iterator[tuple[int, int]]:
    """The start and length of each stretch, sized by the pace of the one before.

    They grow by stages, since a pace measured on few steps is a poor guide, and none is given more
    than two thirds of what is left.
    """
    done, length, before = 0, min(least, steps), used()
    while length > 0:
        yield done, length
        done, now = done + length, used()
        affordable = (until - now) * length / max(now - before, 1e-12)
        if affordable < 1 or now > until - 0.005:
            return
        length, before = (
            min(steps - done, longest(), 4 * length, math.ceil(affordable * 2 / 3)),
            now,
        )
