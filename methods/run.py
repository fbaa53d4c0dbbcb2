"""What a running method is given: random streams, workers, a budget and a progress bar."""

from __future__ import annotations

import hashlib
import itertools
import math
import operator
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from epiarena.methods.result import Cost
from epiarena.methods.runtime.budget import CUT_OFF, END, Budget, paced, unpaced
from epiarena.methods.runtime.journal import Journal, Mark, Spent
from epiarena.methods.runtime.packing import Kinds, PackingError, kinds_of, pack, unpack
from epiarena.methods.runtime.stopwatch import Stopwatch
from epiarena.methods.runtime.workers import spread
from epiarena.models.errors import FitError
from epiarena.models.fingerprint import fingerprints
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


def fresh_keys(rng: np.random.Generator, count: int) -> list[int]:
    keys: list[int] = (rng.bit_generator.random_raw(count) >> np.uint64(1)).tolist()
    return keys


class Run:
    """One fit's surroundings.

    Public are `model`, `stream`, `map`, `stretches`, `seconds`, `used`, `affordable` and `report`.
    """

    def __init__(
        self,
        model: Model,
        seed: int,
        progress: Progress | None = None,
        journal: Journal | None = None,
        stopwatch: Stopwatch | None = None,
        budget: Budget | None = None,
    ) -> None:
        self.model = model
        self.budget = budget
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
                self._enforce_budget()
        return outcomes

    def seconds(self) -> float:
        """Wall time since the fit began: with `used`, the only clock to base a decision on."""
        now = time.perf_counter() - self._began + self._earlier.seconds
        seconds = self._journal.clock(now) if self._journal else now
        self._earlier = self._earlier._replace(seconds=self._earlier.seconds + seconds - now)
        return seconds

    def used(self) -> float:
        """The share of the budget that is spent; 0 if there is none."""
        if not self.budget:
            return 0.0
        share = self.budget.share(self.cost())
        return self._journal.clock(share) if self._journal and self.budget.timed else share

    def affordable(self, until: float = END) -> float:
        """How many more simulations fit before the share `until` is spent, at the pace so far."""
        if not self.budget:
            return math.inf
        used, done = self.used(), self.cost().simulations
        if not self.budget.timed:
            return max(until - used, 0) * self.budget.amount
        return max(until - used, 0) * done / used if done and used else math.inf

    def stretches(
        self, steps: int, longest: int | Callable[[], int], until: float = END, least: int = 1
    ) -> Iterator[tuple[int, int]]:
        """Cut `steps` steps into stretches of at most `longest`: the start and length of each.

        They end early once the share `until` of the budget is spent, but never before `least`.
        """
        most = longest if callable(longest) else lambda: longest
        return paced(steps, most, least, until, self.used) if self.budget else unpaced(steps, most)

    @property
    def aims_to_spend_all(self) -> bool:
        """Whether a sampler that has converged should go on."""
        return bool(self.budget and not self.budget.is_cap)

    def spent_all(self, until: float = END) -> bool:
        """Whether too little is left, of the share `until`, to begin any more work."""
        return self.used() > until - 0.02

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

    def _enforce_budget(self) -> None:
        if (used := self.used()) > CUT_OFF:
            raise FitError(
                f"it had no answer after spending {used:.0%} of its budget of {self.budget}"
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
            self._enforce_budget()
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
