"""Where tasks run: on this machine's threads or, inside `using_cluster`, on Dask."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from epiarena.models.interface import Model
from epiarena.models.meter import count_cpu_seconds, count_simulations, metered
from epiarena.models.threads import in_threads

if TYPE_CHECKING:
    from epiarena.methods.cluster import Cluster

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


@contextmanager
def using_cluster(scheduler: str | None) -> Iterator[None]:
    """Send the block's tasks to the Dask scheduler at this address; None changes nothing."""
    if scheduler is None:
        yield
        return
    from epiarena.methods.cluster import Cluster

    with closing(Cluster(scheduler)) as cluster:
        token = _cluster.set(cluster)
        try:
            yield
        finally:
            _cluster.reset(token)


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
