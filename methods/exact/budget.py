"""The limit on one likelihood. Work is counted, not timed, so refusals are repeatable."""

from __future__ import annotations

from dataclasses import dataclass

from epiarena.models.errors import UnsuitableError

MOST_STATES = 2_000_000

# What each operation is charged, in seconds: about what it takes on one current core.
PER_CALL = 1e-4
PER_RATE = 2e-8
PER_NEW_STATE = 2e-7
PER_DIAGONAL = 8e-9
PER_OUTCOME = 5e-9


class TooLargeError(UnsuitableError):
    """The chain is past the forward algorithm's limit."""


@dataclass
class Budget:
    limit: float
    spent: float = 0.0
    states: int = 0
    """The most states held at once."""

    @property
    def left(self) -> float:
        return self.limit - self.spent

    def spend(self, seconds: float, states: int = 0) -> None:
        self.spent += seconds
        self.states = max(self.states, states)
        self.foresee(0)

    def foresee(self, seconds: float) -> None:
        """Refuse now if work still to come will not fit."""
        if self.states > MOST_STATES:
            raise TooLargeError(f"more than {MOST_STATES:,} states are within reach at once")
        if seconds > self.left:
            raise TooLargeError(
                f"one likelihood would take more than about {self.limit:.3g} s, with "
                f"{self.states:,} or more states to follow"
            )
