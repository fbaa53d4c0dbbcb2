"""Sharing a Python function's calls among processes, since threads would only take turns."""

from __future__ import annotations

import multiprocessing
import warnings
import weakref
from collections.abc import Callable, Sequence
from threading import Lock
from typing import Any

import cloudpickle

from epiarena.models.custom import worker
from epiarena.models.custom.worker import Answers, Call
from epiarena.models.errors import ModelError
from epiarena.models.meter import count_cpu_seconds
from epiarena.models.threads import Crew, current_crew

SECONDS_WORTH_A_PROCESS = 0.5
SECONDS_WORTH_A_MESSAGE = 0.003
IDLE_SECONDS = 60
"""After this an idle worker ends, even one whose parent was killed."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class SharedFunction:
    """A function of parameters and a generator, which moves to processes once it proves slow.

    Each call carries its own seed, so where it runs never changes its answer. The function is
    sent afresh for each crew, and so sees what a notebook has changed between two fits.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._calls = 0
        self._seconds = 0.0
        self._lock = Lock()
        self._pools: weakref.WeakKeyDictionary[Crew, Any] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedFunction, (self.function,)

    def answer(self, calls: Sequence[Call]) -> Answers:
        answers = self._answer_remotely(calls) or worker.answer(self.function, calls)
        self._calls += len(calls)
        self._seconds += answers.cpu_seconds
        return answers

    def _answer_remotely(self, calls: Sequence[Call]) -> Answers | None:
        crew = current_crew()
        if crew is None or crew.size == 1 or not self._is_slow(len(calls)):
            return None
        with self._lock:
            if crew not in self._pools:
                self._pools[crew] = self._start_pool(crew)
            pool = self._pools[crew]
        if pool is None:
            return None
        from loky import BrokenProcessPool

        try:
            answers: Answers | str = pool.submit(worker.answer_remotely, calls).result()
        except BrokenProcessPool as error:
            raise ModelError("a worker process died while it ran the model's function") from error
        if isinstance(answers, str):
            self._pools[crew] = None
            _warn_of_one_core(answers)
            return None
        count_cpu_seconds(answers.cpu_seconds)
        return answers

    def _is_slow(self, calls: int) -> bool:
        expected = calls * self._seconds / max(self._calls, 1)
        return self._seconds > SECONDS_WORTH_A_PROCESS and expected > SECONDS_WORTH_A_MESSAGE

    def _start_pool(self, crew: Crew) -> Any:
        from loky import ProcessPoolExecutor

        if multiprocessing.current_process().daemon:
            return None
        try:
            pickled = cloudpickle.dumps(self.function)
        except Exception as error:
            _warn_of_one_core(repr(error))
            return None
        pool = ProcessPoolExecutor(
            crew.size,
            timeout=IDLE_SECONDS,
            initializer=worker.receive,
            initargs=(pickled,),
            env=ONE_THREAD,
        )
        weakref.finalize(crew, pool.shutdown, wait=False).atexit = False
        return pool


def _warn_of_one_core(cause: str) -> None:
    message = f"The model's function cannot be sent to other processes, so it stays here: {cause}"
    warnings.warn(message, RuntimeWarning, stacklevel=2)
