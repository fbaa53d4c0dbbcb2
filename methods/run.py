"""What a running method is given: random streams, workers, a clock and a progress bar."""

from __future__ import annotations

import hashlib
import itertools
import operator
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from epiarena.methods.fingerprint import fingerprints
from epiarena.methods.journal import Journal, Mark, Spent
from epiarena.methods.packing import Kinds, PackingError, kinds_of, pack, unpack
from epiarena.methods.result import Cost
from epiarena.methods.stopwatch import Stopwatch
from epiarena.methods.workers import spread
from epiarena.models.interface import Model
from epiarena.models.meter import count_simulations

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

    def __init__(
        self,
        model: Model,
        seed: int,
        progress: Progress | None = None,
        journal: Journal | None = None,
        stopwatch: Stopwatch | None = None,
    ) -> None:
        self.model = model
        self.stream = Stream(seed)
        self._progress = progress
        self._journal = journal
        self._stopwatch = stopwatch
        self._began = time.perf_counter()
        self._numbers = itertools.count()
        self._earlier = Spent()
        """What earlier sittings spent, less what this one has spent on replaying them."""

    def map(
        self,
        function: Callable[[Model, Task], Outcome],
        tasks: Sequence[Task],
        stage: str | None = None,
    ) -> list[Outcome]:
        """`function(model, task)` for each task, on the workers. All heavy work goes through here.

        The function is a pure, module-level one, and a task carries its own `Stream`, so the
        outcome is the same wherever and whenever it runs. An outcome is made of arrays, numbers,
        text, and tuples, lists, dicts, named tuples and dataclasses of those; name the last two in
        the function's return type. A task should take seconds at most: run a long chain in
        segments. With a `stage`, progress is reported task by task.
        """
        kinds = kinds_of(function)
        hashes = fingerprints(tasks) if self._journal else [""] * len(tasks)
        marks = [Mark(next(self._numbers), hashed) for hashed in hashes]
        outcomes: list[Outcome] = self._replay(marks, kinds)
        with closing(spread(function, self.model, tasks[len(outcomes) :])) as fresh:
            for outcome, simulations in fresh:
                outcomes.append(self._keep(marks[len(outcomes)], outcome, simulations, kinds))
                if stage:
                    self.report(stage, len(outcomes), len(tasks))
        return outcomes

    def seconds(self) -> float:
        """Wall time since the fit began: the only clock a method may base a decision on."""
        now = time.perf_counter() - self._began + self._earlier.seconds
        seconds = self._journal.clock(now) if self._journal else now
        self._earlier = self._earlier._replace(seconds=self._earlier.seconds + seconds - now)
        return seconds

    def report(self, stage: str, done: float, total: float | None = None) -> None:
        if self._progress:
            self._progress(stage, done, total)

    def cost(self) -> Cost:
        """The work so far, that of earlier sittings included. It is for reporting only."""
        cost = self._stopwatch.cost() if self._stopwatch else Cost()
        return replace(
            cost,
            cpu_seconds=cost.cpu_seconds + self._earlier.cpu_seconds,
            wall_seconds=cost.wall_seconds + self._earlier.wall_seconds,
        )

    def _spent(self) -> Spent:
        cost, seconds = self.cost(), time.perf_counter() - self._began + self._earlier.seconds
        return Spent(seconds, cost.cpu_seconds, cost.wall_seconds)

    def _replay(self, marks: Sequence[Mark], kinds: Kinds) -> list[Any]:
        """The outcomes of as many tasks as the journal holds."""
        outcomes = []
        for mark in marks:
            if not self._journal or not (recalled := self._journal.recall(mark, kinds)):
                break
            outcomes.append(recalled.outcome)
            count_simulations(recalled.simulations)
            self._earlier = Spent()
            self._earlier = Spent(*map(operator.sub, recalled.spent, self._spent()))
        return outcomes

    def _keep(self, mark: Mark, outcome: Outcome, simulations: float, kinds: Kinds) -> Any:
        """Record an outcome, and return it as a replay would: an array's layout affects sums."""
        arrays: list[Any] = []
        try:
            packed = pack(outcome, kinds, arrays)
        except PackingError as error:
            if self._journal:
                self._journal.give_up(str(error))
            return outcome
        if self._journal:
            self._journal.record(mark, packed, arrays, simulations, self._spent())
        return unpack(packed, kinds, arrays)
