"""Running chains over parameters and hidden events: warming them up, and knowing when to stop.

What a position is and how it moves is a `Sampler`'s business. Work is counted in the seconds that
it would take a current core, and never timed, so that a seed fixes the draws on any machine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from pydantic import Field

from epiarena.methods.chains import stranded_chains
from epiarena.methods.result import Result
from epiarena.methods.run import Run, Stream
from epiarena.methods.runtime.budget import END
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model
from epiarena.models.schema import Section

_WARMUP_SHARES = (1 / 8, 1 / 8, 1 / 4, 1 / 2)
_FIRST_DRAWS = 500
_MOST_DRAWS = 50_000
_FIRST_SEGMENT = 50
_WORK_PER_TASK = 1.5
_MOST_WORK = 120.0
_WARMUP_BUDGET = 0.4


class Settings(Section):
    chains: int = Field(4, ge=1)
    warmup: int = Field(400, ge=0)
    """Sweeps of each chain that tune the moves and are discarded."""
    draws: int | None = Field(None, ge=10)
    """Sweeps of each chain that are kept. By default, as many as `ess` takes."""
    ess: int = Field(1000, ge=100)
    """The effective number of draws of each parameter to run for, unless `draws` is given."""


class Walked(Protocol):
    """One chain after each of some sweeps."""

    @property
    def end(self) -> Any: ...

    @property
    def free(self) -> Floats:
        """The parameters, on the free scale."""

    @property
    def data_scores(self) -> Floats:
        """The log-likelihood given the hidden events."""

    @property
    def work(self) -> float: ...


Position = TypeVar("Position")
Tuning = TypeVar("Tuning")
Walk = TypeVar("Walk", bound=Walked)


class Segment(NamedTuple, Generic[Position, Tuning]):
    position: Position
    tuning: Tuning
    sweeps: int
    stream: Stream
    is_warmup: bool = False


@dataclass(frozen=True)
class Sampler(Generic[Position, Tuning, Walk]):
    first_tuning: Callable[[Model], Tuning]
    find_start: Callable[[Model, Stream], Position]
    walk: Callable[[Model, Segment[Position, Tuning]], Walk]
    joined: Callable[[Sequence[Walk]], Walk]
    """One chain's consecutive walks as one."""
    tuned: Callable[[Model, Tuning, list[Walk]], Tuning]
    summarise: Callable[[Model, list[Walk]], Result]


def sample(sampler: Sampler[Position, Tuning, Walk], settings: Settings, run: Run) -> Result:
    model, tuning = run.model, sampler.first_tuning(run.model)
    streams = [run.stream.child("start", chain) for chain in range(settings.chains)]
    positions = run.map(sampler.find_start, streams)

    def advance(sweeps: int, stage: str, until: float = END, is_warmup: bool = False) -> list[Walk]:
        pieces: list[list[Walk]] = []
        starts = positions
        for done, length in run.stretches(sweeps, lambda: _next_length(pieces), until, least=4):
            segments = [
                Segment(start, tuning, length, run.stream.child(stage, done, chain), is_warmup)
                for chain, start in enumerate(starts)
            ]
            pieces.append(run.map(sampler.walk, segments))
            starts = [one.end for one in pieces[-1]]
            run.report(stage, done + length, sweeps)
        return _by_chain(sampler, pieces)

    for number, share in enumerate(_WARMUP_SHARES if settings.warmup else (), 1):
        if run.spent_all(_WARMUP_BUDGET):
            break
        until = _WARMUP_BUDGET * sum(_WARMUP_SHARES[:number])
        walks = advance(math.ceil(share * settings.warmup), f"warm-up {number}", until, True)
        positions, tuning = _regrouped(walks), sampler.tuned(model, tuning, walks)

    rounds: list[list[Walk]] = []
    sweeps = settings.draws or _FIRST_DRAWS
    while True:
        rounds.append(advance(sweeps, f"round {len(rounds) + 1}"))
        walks = _by_chain(sampler, _without_earliest(rounds))
        result = sampler.summarise(model, walks)
        if settings.draws or not (sweeps := _further_sweeps(run, result, settings.ess, rounds)):
            return result
        positions, tuning = [one.end for one in walks], sampler.tuned(model, tuning, walks)


def _next_length(pieces: Sequence[Sequence[Walked]]) -> int:
    if not pieces:
        return _FIRST_SEGMENT
    return math.ceil(len(pieces[-1][0].free) * _WORK_PER_TASK / max(one.work for one in pieces[-1]))


def _by_chain(sampler: Sampler[Any, Any, Walk], pieces: list[list[Walk]]) -> list[Walk]:
    return [sampler.joined(own) for own in zip(*pieces, strict=True)]


def _regrouped(walks: Sequence[Walked]) -> list[Any]:
    """Where each chain has got to, or the best one has if it is stranded."""
    scores = np.stack([one.data_scores for one in walks])
    stranded, best = stranded_chains(scores), walks[int(np.median(scores, axis=1).argmax())]
    return [best.end if chain in stranded else one.end for chain, one in enumerate(walks)]


def _without_earliest(rounds: list[list[Walk]]) -> list[list[Walk]]:
    """Chains that need a long run needed a longer warm-up too, so up to a sixth is dropped."""
    done = np.cumsum([len(walks[0].free) for walks in rounds])
    return rounds[int(np.sum(done <= done[-1] / 6)) :]


def _further_sweeps(run: Run, result: Result, wanted_ess: int, rounds: list[list[Walk]]) -> int:
    assert result.ess is not None
    shortfall = wanted_ess / max(np.nan_to_num(result.ess).min(), 1)
    done = sum(len(walks[0].free) for walks in rounds)
    if run.spent_all(END - 0.03):
        return 0
    if run.aims_to_spend_all:
        return _MOST_DRAWS - done
    if shortfall <= 1 and result.converged:
        return 0
    work = sum(one.work for walks in rounds for one in walks)
    most = _MOST_DRAWS if run.budget else min(_MOST_DRAWS, int(done * _MOST_WORK / work))
    affordable = most - done
    wanted = int(done * np.clip(1.1 * shortfall - 1, 0.15, 2))
    return min(wanted, affordable) if affordable > done // 10 else 0
