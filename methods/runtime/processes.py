"""Tasks in this machine's processes, once they have proved slow enough to pay for starting them."""

from __future__ import annotations

import logging
import multiprocessing
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextvars import Context
from typing import Any

import cloudpickle
from loky import BrokenProcessPool, ProcessPoolExecutor

from epiarena.methods.result import Cost
from epiarena.methods.runtime.stopwatch import timed
from epiarena.models.custom.sharing import IDLE_SECONDS, ONE_THREAD
from epiarena.models.errors import FitError
from epiarena.models.interface import Model
from epiarena.models.threads import using_workers, worker_count

SECONDS_WORTH_A_PROCESS = 8

Function = Callable[[Model, Any], Any]

logger = logging.getLogger("epiarena")


class Processes:
    def __init__(self) -> None:
        self._pool: Any = None

    def map(
        self, function: Function, model: Model, tasks: Sequence[Any]
    ) -> Iterator[tuple[Any, float, float]]:
        """Each task's outcome, its simulations, and the CPU seconds that it took elsewhere."""
        workers, seconds = worker_count(), 0.0
        may_send = workers > 1 and not multiprocessing.current_process().daemon
        for done, task in enumerate(tasks):
            left = len(tasks) - done
            size = min(workers, left)
            worth_it = size > 1 and seconds / max(done, 1) * left > SECONDS_WORTH_A_PROCESS * size
            if may_send and worth_it:
                if job := _pickled(function, model, task):
                    yield from self._send(job, tasks[done:], size)
                    return
                may_send = False
            # An empty context, so that the task's own tasks do not come back here.
            outcome, cost = Context().run(_perform, function, model, task, workers)
            seconds += cost.cpu_seconds if done else 0  # The first pays for the imports.
            yield outcome, cost.simulations, 0.0

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def _send(
        self, job: bytes, tasks: Sequence[Any], size: int
    ) -> Iterator[tuple[Any, float, float]]:
        self.close()
        self._pool = ProcessPoolExecutor(
            size, timeout=IDLE_SECONDS, initializer=_receive, initargs=(job,), env=ONE_THREAD
        )
        try:
            for future in [self._pool.submit(_perform_received, task) for task in tasks]:
                outcome, cost = future.result()
                yield outcome, cost.simulations, cost.cpu_seconds
        except BrokenProcessPool as error:
            raise FitError("a worker process died; with one worker, none is started") from error


def _pickled(function: Function, model: Model, task: Any) -> bytes | None:
    try:
        cloudpickle.dumps(task)
        return bytes(cloudpickle.dumps((function, model)))
    except Exception as error:
        logger.warning("The work cannot be sent to other processes, so it stays here: %r", error)
        return None


def _perform(function: Function, model: Model, task: Any, workers: int) -> tuple[Any, Cost]:
    with using_workers(workers), timed() as stopwatch:
        return function(model, task), stopwatch.cost()


_received: list[Any] = []


def _receive(job: bytes) -> None:
    """Runs once, as a worker starts."""
    _received[:] = pickle.loads(job)


def _perform_received(task: Any) -> tuple[Any, Cost]:
    function, model = _received
    return _perform(function, model, task, 1)
