"""What a running method is given: random streams, workers, a clock and a progress bar."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from epiarena.models.interface import Model
from epiarena.models.threads import in_threads

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, float, float | None], None]
"""Hears the stage, the work done in it and, if known, the total."""


@dataclass(frozen=True)
class Stream:
    """A named source of randomness. What it gives depends only on the seed and the names."""

    seed: int

    def child(self, *names: str | int) -> Stream:
        """An independent stream for each distinct sequence of names."""
        path = "/".join(map(str, (self.seed, *names))).encode()
        return Stream(int.from_bytes(hashlib.blake2b(path, digest_size=8).digest()) >> 1)

    def key(self, *names: str | int) -> int:
        """A key for one call to a model."""
        return self.child("key", *names).seed

    def rng(self, *names: str | int) -> np.random.Generator:
        return np.random.default_rng(self.child("rng", *names).seed)


def fresh_key(rng: np.random.Generator) -> int:
    """A key for one call to a model, where a generator is already at hand."""
    return int(rng.bit_generator.random_raw()) >> 1


class Run:
    """One fit's surroundings."""

    def __init__(self, model: Model, seed: int, progress: Progress | None = None) -> None:
        self.model = model
        self.stream = Stream(seed)
        self._progress = progress
        self._began = time.perf_counter()

    def map(
        self, function: Callable[[Model, Task], Outcome], tasks: Sequence[Task]
    ) -> list[Outcome]:
        """`function(model, task)` for each task, on the workers. All heavy work goes through here.

        The function is a pure, module-level one, and a task carries its own `Stream`, so the
        outcome is the same wherever and whenever it runs. An outcome is made of arrays, numbers,
        text, and tuples, lists, dicts, named tuples and dataclasses of those. A task should take
        seconds at most: run a long chain in segments.
        """
        return list(in_threads(lambda task: function(self.model, task), tasks))

    def seconds(self) -> float:
        """Wall time since the fit began: the only clock a method may base a decision on."""
        return time.perf_counter() - self._began

    def report(self, stage: str, done: float, total: float | None = None) -> None:
        if self._progress:
            self._progress(stage, done, total)
