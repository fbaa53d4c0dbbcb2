"""Where tasks run: on this machine's threads, in its processes, or on Dask."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from epiarena.models.interface import Model
from epiarena.models.meter import count_cpu_seconds, count_simulations, metered
from epiarena.models.threads import in_threads

if TYPE_CHECKING:
    from epiarena.methods.runtime.cluster import Cluster
    from epiarena.methods.runtime.processes import Processes

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_cluster: ContextVar[Cluster | Processes | None] = ContextVar("cluster", default=None)


@contextmanager
def using_cluster(scheduler: str | None) -> Iterator[None]:
    """Send the block's tasks to the Dask scheduler at this address; None changes nothing."""
    if scheduler is None:
        yield
        return
    from epiarena.methods.runtime.cluster import Cluster

    with _sending_to(Cluster(scheduler)):
        yield


@contextmanager
def using_processes() -> Iterator[None]:
    """Give each of the block's tasks a process to itself, unless Dask has them.

    It is for tasks that are whole fits. Threads would take turns at their Python, and would
    share one CPU clock and the global generator that some packages draw from.
    """
    from epiarena.methods.runtime.processes import Processes

    with nullcontext() if _cluster.get() else _sending_to(Processes()):
        yield


@contextmanager
def _sending_to(workers: Cluster | Processes) -> Iterator[None]:
    token = _cluster.set(workers)
    try:
        yield
    finally:
        _cluster.reset(token)
        workers.close()


def spread(
    function: Callable[[Model, Task], Outcome], model: Model, tasks: Sequence[Task]
) -> Generator[tuple[Outcome, float]]:
    """`function(model, task)` and its count of simulations for each task, in the tasks' order."""

    def here(task: Task) -> tuple[Outcome, float, float]:
        with metered() as meter:
            return function(model, task), meter.simulations, meter.remote_cpu_seconds

    cluster = _cluster.get()
    answers = cluster.map(function, model, tasks) if cluster else in_threads(here, tasks)
    for outcome, simulations, cpu_seconds in answers:
        count_simulations(simulations)
        count_cpu_seconds(cpu_seconds)
        yield outcome, simulations
