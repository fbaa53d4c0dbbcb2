"""Tasks on a Dask cluster. They are pure, so Dask may redo those of a worker that dies."""

from __future__ import annotations

import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cached_property
from importlib.metadata import version
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, WorkerPlugin, get_worker
from threadpoolctl import threadpool_limits

from epiarena.methods.runtime.stopwatch import timed
from epiarena.models.errors import FitError, InputError
from epiarena.models.interface import Model
from epiarena.models.threads import using_workers

SECONDS_TO_CONNECT = 10

logger = logging.getLogger("epiarena")


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address
        try:
            self._client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None
        self._sent: dict[int, tuple[Model, str]] = {}
        if not self._client.nthreads():
            logger.warning("The scheduler at %s has no workers yet; waiting for some.", address)

    def map(
        self, function: Callable[[Model, Any], Any], model: Model, tasks: Sequence[Any]
    ) -> Iterator[tuple[Any, float, float]]:
        """Each task's outcome, simulations and CPU seconds."""
        # As bytes, since Dask would search the tuples in a task for more tasks.
        calls = [cloudpickle.dumps((function, task)) for task in tasks]
        futures = []
        try:
            name = f"{getattr(function, '__name__', 'task')}-{uuid.uuid4().hex}"
            futures = self._client.map(_perform, calls, model=self._send(model), key=name)
            for future in futures:
                yield future.result()
        except KilledWorker as error:
            raise FitError(f"a task killed every worker that tried it: {error}") from None
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise FitError(f"the Dask scheduler at {self._address} was lost") from None
            raise
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        for _, name in self._sent.values():
            with suppress(Exception):  # The scheduler may be what went wrong.
                if self._client.status == "running":
                    self._client.unregister_worker_plugin(name)
        self._client.close()

    def _send(self, model: Model) -> str:
        if id(model) not in self._sent:
            name = f"epiarena-{uuid.uuid4().hex}"
            try:
                self._client.register_plugin(_Delivery(model), name=name)
            except ImportError as error:
                raise InputError(f"the workers need epiarena installed: {error}") from None
            self._sent[id(model)] = model, name
        return self._sent[id(model)][1]


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """Dask hands a plugin to each worker once, including workers that join later."""

    def __init__(self, model: Model) -> None:
        self._version = version("epiarena")
        self._model = cloudpickle.dumps(model)

    @cached_property
    def model(self) -> Any:
        if (here := version("epiarena")) != self._version:
            raise InputError(f"a worker has epiarena {here}, but this is {self._version}")
        model = pickle.loads(self._model)
        threadpool_limits(1)
        return model


def _perform(call: bytes, model: str) -> tuple[Any, float, float]:
    function, task = pickle.loads(call)
    delivered = get_worker().plugins[model].model
    began = time.thread_time()
    with using_workers(1), timed() as stopwatch:
        outcome = function(delivered, task)
    cpu_seconds = time.thread_time() - began - stopwatch.compiling_in_this_thread()
    return outcome, stopwatch.simulations(), cpu_seconds
