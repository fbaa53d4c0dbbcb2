"""Timing a fit, with compilation set apart."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import local
from typing import Any

from numba.core import event

from epiarena.methods.result import Cost
from epiarena.models.meter import Meter, metered


class Stopwatch(event.Listener):  # type: ignore[misc]
    """Hears numba take its compiler lock, which it holds to compile and to load from the cache."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._thread = local()
        self._compiling = 0.0
        self._cpu, self._wall = time.process_time(), time.perf_counter()

    def on_start(self, _: Any) -> None:
        depth = getattr(self._thread, "depth", 0)
        if depth == 0:
            self._thread.began = time.thread_time()
        self._thread.depth = depth + 1

    def on_end(self, _: Any) -> None:
        self._thread.depth = getattr(self._thread, "depth", 0) - 1
        if self._thread.depth == 0:
            seconds = time.thread_time() - self._thread.began
            self._compiling += seconds
            self._thread.compiling = self.compiling_in_this_thread() + seconds

    def compiling_in_this_thread(self) -> float:
        return float(getattr(self._thread, "compiling", 0))

    def simulations(self) -> float:
        return self._meter.simulations

    def cost(self) -> Cost:
        """The work done so far."""
        own_cpu = max(time.process_time() - self._cpu - self._compiling, 0)
        return Cost(
            simulations=round(self._meter.simulations),
            cpu_seconds=own_cpu + self._meter.remote_cpu_seconds,
            wall_seconds=max(time.perf_counter() - self._wall - self._compiling, 0),
            compile_seconds=self._compiling,
        )


@contextmanager
def timed() -> Iterator[Stopwatch]:
    with metered() as meter:
        stopwatch = Stopwatch(meter)
        with event.install_listener("numba:compiler_lock", stopwatch):
            yield stopwatch
