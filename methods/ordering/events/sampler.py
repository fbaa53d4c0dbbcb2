"""Chains over a compartment model's parameters and events: warm them up, then run them."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from epiarena.methods.convergence import RHAT_LIMIT, chain_result, rhat_and_ess
from epiarena.methods.ordering.events.planning import Move, Tuning
from epiarena.methods.ordering.events.searching import find_start
from epiarena.methods.ordering.events.tuning import acceptance_rates, first_tuning, tuned
from epiarena.methods.ordering.events.walking import (
    MOST_EVENTS,
    Position,
    Segment,
    Walk,
    joined,
    walk,
)
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run
from epiarena.methods.starting import stranded_chains, stranded_doubts
from epiarena.models.interface import Model

WANTED_ESS = 1000

_WARMUP = 400
_WARMUP_SHARES = (1 / 8, 1 / 8, 1 / 4, 1 / 2)
_FIRST_DRAWS = 500
_MOST_DRAWS = 50_000
# Work is counted in events passed, so that a seed fixes the draws on any machine.
_WORK_PER_TASK = 5e7
_MOST_WORK = 4e9


def sample_events(
    model: Model, run: Run, chains: int, draws: int | None, warmup: int | None
) -> Result:
    """`draws` and `warmup` count each chain's sweeps; None leaves them to be chosen."""
    tuning = first_tuning(model)
    tasks = [(tuning, run.stream.child("start", chain)) for chain in range(chains)]
    positions = run.map(find_start, tasks)

    warmup = _WARMUP if warmup is None else warmup
    for stage, share in enumerate(_WARMUP_SHARES if warmup else (), 1):
        walks = _advance(run, positions, tuning, math.ceil(share * warmup), f"warm-up {stage}")
        positions, tuning = _regrouped(walks), tuned(model, tuning, walks)

    walks = _advance(run, positions, tuning, draws or _FIRST_DRAWS, "round 1")
    result, rounds = _summarise(model, walks), 1
    while draws is None and (more := _further_sweeps(result, walks)):
        rounds += 1
        positions, tuning = [one.end for one in walks], tuned(model, tuning, walks)
        further = _advance(run, positions, tuning, more, f"round {rounds}")
        walks = [joined(list(pair)) for pair in zip(walks, further, strict=True)]
        result = _summarise(model, walks, dropped=len(walks[0].free) // 10)
    return result


def _advance(
    run: Run, positions: list[Position], tuning: Tuning, sweeps: int, stage: str
) -> list[Walk]:
    rounds: list[list[Walk]] = []
    done, length = 0, 50
    while length := min(length, sweeps - done):
        segments = [
            Segment(position, tuning, length, run.stream.child(stage, done, chain))
            for chain, position in enumerate(positions)
        ]
        rounds.append(run.map(walk, segments))
        positions, done = [one.end for one in rounds[-1]], done + length
        length = math.ceil(length * _WORK_PER_TASK / max(one.work for one in rounds[-1]))
        run.report(stage, done, sweeps)
    return [joined(list(own)) for own in zip(*rounds, strict=True)]


def _regrouped(walks: list[Walk]) -> list[Position]:
    """Where each chain has got to, or the best one has if it is stranded."""
    scores = np.stack([one.data_scores for one in walks])
    stranded, best = stranded_chains(scores), walks[np.median(scores, axis=1).argmax()]
    return [best.end if chain in stranded else one.end for chain, one in enumerate(walks)]


def _further_sweeps(result: Result, walks: list[Walk]) -> int:
    assert result.ess is not None
    done, work = len(walks[0].free), sum(one.work for one in walks)
    shortfall = WANTED_ESS / max(np.nan_to_num(result.ess).min(), 1)
    if shortfall <= 1 and result.converged:
        return 0
    affordable = min(_MOST_DRAWS, int(done * _MOST_WORK / work)) - done
    wanted = int(done * np.clip(1.15 * shortfall - 1, 0.2, 2))
    return min(wanted, affordable) if affordable > done // 10 else 0


def _summarise(model: Model, walks: list[Walk], dropped: int = 0) -> Result:
    free, sizes, data_scores = (
        np.stack([getattr(one, name)[dropped:] for one in walks]).astype(float)
        for name in ("free", "sizes", "data_scores")
    )
    doubts = stranded_doubts(data_scores)
    if np.ptp(sizes) and (rhat := rhat_and_ess(sizes[..., None])[0][0]) > RHAT_LIMIT:
        doubts.append(f"The chains disagree on the number of events: its R-hat is {rhat:.2f}.")
    if any(one.overflows for one in walks):
        doubts.append(
            f"Epidemics of over {2 * MOST_EVENTS:,} events were ruled out for their size."
        )
    tried, rates = sum(one.tried for one in walks), acceptance_rates(walks)
    names = [move.name.lower() for move in Move]
    moves = pd.DataFrame({"move": names, "tried": tried, "acceptance_rate": rates})
    moves = moves[moves.tried > 0].reset_index(drop=True)
    return chain_result(
        Target.POSTERIOR,
        model.space.names,
        model.space.from_free(free),
        doubts,
        diagnostics={
            "acceptance_rate": float(np.average(moves.acceptance_rate, weights=moves.tried)),
            "events": float(sizes.mean()),
        },
        traces={"events": sizes, "log_likelihood_given_events": data_scores},
        tables={"moves": moves},
    )
