"""Counting simulations. Models count their own, so that every method is charged alike."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock


class Meter:
    """A simulation is one run begun from the model's start; each particle of a filter is one."""

    def __init__(self) -> None:
        self.simulations = 0.0
        self.remote_cpu_seconds = 0.0
        self._lock = Lock()

    def add(self, simulations: float, remote_cpu_seconds: float = 0.0) -> None:
        with self._lock:
            self.simulations += simulations
            self.remote_cpu_seconds += remote_cpu_seconds


_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered() -> Iterator[Meter]:
    """Count the simulations of the block, its worker threads included, apart from all others."""
    meter = Meter()
    token = _meter.set(meter)
    try:
        yield meter
    finally:
        _meter.reset(token)


def count_simulations(simulations: float) -> None:
    if meter := _meter.get():
        meter.add(simulations)


def count_cpu_seconds(seconds: float) -> None:
    """Charge for work done in another process, which this one's clock does not see."""
    if meter := _meter.get():
        meter.add(0, seconds)
