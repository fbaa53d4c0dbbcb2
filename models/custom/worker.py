"""Calling a user's function, in this process or in a worker. Keep its imports light."""

from __future__ import annotations

import pickle
import time
import traceback
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np


class Call(NamedTuple):
    """The arguments that change from one call to the next."""

    parameters: dict[str, Any]
    seed: tuple[int, int]


class Answers(NamedTuple):
    """What the calls returned, up to the first that raised."""

    values: list[Any]
    error: BaseException | None
    cpu_seconds: float


def answer(function: Callable[..., Any], calls: Sequence[Call]) -> Answers:
    began = time.thread_time()
    values: list[Any] = []
    try:
        for parameters, seed in calls:
            # A copy, since the function may fill the same array on every call.
            value = function(parameters, np.random.default_rng(seed))
            values.append(value.copy() if hasattr(value, "copy") else value)
    except Exception as error:
        return Answers(values, error, time.thread_time() - began)
    return Answers(values, None, time.thread_time() - began)


_sent = b""


def receive(pickled_function: bytes) -> None:
    """Runs once, as a worker starts."""
    global _sent
    _sent = pickled_function


def answer_remotely(calls: Sequence[Call]) -> Answers | str:
    """The answers, or else why the function cannot be rebuilt in this process."""
    try:
        function = _function()
    except Exception as error:
        return repr(error)
    answers = answer(function, calls)
    return answers._replace(error=_portable(answers.error)) if answers.error else answers


@cache
def _function() -> Any:
    return pickle.loads(_sent)


def _portable(error: BaseException) -> BaseException:
    """The error in a form that survives the way back, with its traceback as a note."""
    note = "In the worker process:\n" + "".join(traceback.format_exception(error))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(note)
    return error
