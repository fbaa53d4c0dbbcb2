"""Sharing work among threads. Compiled kernels release the interpreter lock, so threads scale."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(eq=False)
class Crew:
    """The threads of one job, such as a fit. What is kept for the job can be keyed by it."""

    size: int


_workers: ContextVar[int | None] = ContextVar("workers", default=None)
_crew: ContextVar[Crew | None] = ContextVar("crew", default=None)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count() -> int:
    """How many threads the caller may use: one, if it is itself a task among several."""
    return _workers.get() or available_cores()


def current_crew() -> Crew | None:
    return _crew.get()


@contextmanager
def using_workers(count: int | None) -> Iterator[None]:
    """Use `count` threads inside the block; None means one for each core."""
    token = _workers.set(count)
    outer = current_crew()
    crew_token = _crew.set(
        outer if outer and outer.size >= worker_count() else Crew(worker_count())
    )
    try:
        yield
    finally:
        _crew.reset(crew_token)
        _workers.reset(token)


def in_threads(function: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
    """`map` on the worker threads. Outcomes, and the first error, come in the items' order."""
    workers = worker_count()
    if workers == 1 or len(items) <= 1:
        yield from map(function, items)
        return

    def alone(item: Item) -> Outcome:
        _workers.set(1)
        return function(item)

    pool = _pool(workers, os.getpid())
    futures = [pool.submit(copy_context().run, alone, item) for item in items]
    try:
        for future in futures:
            yield future.result()
    finally:
        wait([future for future in futures if not future.cancel()])


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process too, since a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="epiarena")
