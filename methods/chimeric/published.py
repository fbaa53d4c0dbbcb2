"""`chimeric`: chimeric MCMC as published (Lemaitre et al. 2024, Epidemics 47:100753).

It is a fine optimiser, but does not sample the posterior. `global_first` has one iteration.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from epiarena.methods.chains import joined, stacked
from epiarena.methods.chimeric import history
from epiarena.methods.chimeric.global_first import GlobalFirst, State
from epiarena.methods.chimeric.history import Detail, Summary
from epiarena.methods.chimeric.increments import Increment, read_increments
from epiarena.methods.chimeric.scoring import ScoreSettings, cannot_score, make_scorer
from epiarena.methods.convergence import population_result
from epiarena.methods.method import Method
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.models.frames import pd
from epiarena.models.interface import Model

HEURISTIC = (
    "Chimeric MCMC as published is a heuristic. It finds good fits, but their spread can be wider "
    "or narrower than the posterior's; chimeric-exact samples the posterior."
)

_FEWEST_SLOTS = 16
_OVERBOOKING = 1.5  # Losing the last few iterations to a budget does little harm.
_VALUES_PER_TASK = 400_000
_MOST_VALUES_IN_DETAIL = 200_000


class Settings(ScoreSettings):
    slots: int | None = Field(None, ge=1)
    """Independent chains, each giving one draw; by default 512, and fewer for many parameters."""
    iterations: int = Field(1000, ge=1)
    increments: dict[str, float | Increment] = {}  # noqa: RUF012
    """By parameter: an sd, or `sd`, `limit` and `scale`."""
    reset: bool = True
    """Whether a global acceptance replaces the chimeric state."""
    total_weight: float = Field(1.0, gt=0, allow_inf_nan=False)
    """Multiplies the log-likelihood of series that are not split by subpopulation."""


class Segment(NamedTuple):
    kernel: GlobalFirst
    global_: State
    chimeric: State
    first: int
    last: int
    thin: int
    stream: Stream


class Outcome(NamedTuple):
    proposed: State
    chimeric: State
    global_: State
    summary: Summary
    details: list[Detail]


def sample(model: Model, settings: Settings, run: Run) -> Result:
    kernel, size = _kernel(model, settings), len(model.space)
    slots = settings.slots or min(max(4096 // size, _FEWEST_SLOTS), 512)
    [global_] = run.map(_start, [(kernel, slots, run.stream.child("start"))])

    total = settings.iterations
    slots = _affordable_slots(run, kernel, global_, total)
    global_ = chimeric = State(*(values[:slots] for values in global_))
    length = min(max(_VALUES_PER_TASK // (slots * size), 1), 250)
    thin = math.ceil(total * min(slots, history.SLOTS_IN_DETAIL) * size / _MOST_VALUES_IN_DETAIL)
    summaries, details = [], []
    for done, count in run.stretches(total, length):
        first, last, stream = done + 1, done + count, run.stream.child("iterations", done + 1)
        segment = Segment(kernel, global_, chimeric, first, last, thin, stream)
        [(proposed, chimeric, global_, summary, in_detail)] = run.map(_iterate, [segment])
        summaries.append(summary)
        details += in_detail
        run.report("iterations", last, total)

    # Without resets the global chain is left far behind, so the last proposal stands in for it.
    final = global_ if settings.reset else proposed
    summary, detail = joined(summaries), stacked(details)
    doubts = _doubts(final, summary)
    if last < total / 2:
        doubts.append(f"The budget allowed only {last} of the {total} iterations.")
    result = _result(model, kernel, final, chimeric, summary, detail, doubts)
    return kernel.scorer.label(result, model)


def _kernel(model: Model, settings: Settings) -> GlobalFirst:
    scorer = make_scorer(model, settings)
    stratum = scorer.blocks.stratum
    totals = [stratum and cell.label(stratum) is None for cell in model.data.columns]
    weights = np.array([settings.total_weight if total else 1.0 for total in totals])
    increments = read_increments(model.space, settings.increments)
    return GlobalFirst(scorer, increments, settings.reset, weights)


def _start(model: Model, task: tuple[GlobalFirst, int, Stream]) -> State:
    kernel, slots, stream = task
    return kernel.evaluate(model, kernel.scorer.starts(model, slots, stream), stream.rng())


def _affordable_slots(run: Run, kernel: GlobalFirst, start: State, iterations: int) -> int:
    slots = len(start.theta)
    affordable = _OVERBOOKING * run.affordable() / iterations
    if affordable < slots and run.budget and run.budget.timed:
        # The pace so far may be mostly that of loading the model, so time one iteration.
        before = run.used()
        run.map(_iterate, [Segment(kernel, start, start, 1, 1, 1, run.stream.child("trial"))])
        after = run.used()
        affordable = _OVERBOOKING * slots * (1 - after) / max(after - before, 1e-12) / iterations
    return int(min(slots, max(affordable, _FEWEST_SLOTS)))


def _iterate(model: Model, segment: Segment) -> Outcome:
    kernel, global_, chimeric, first, last, thin, stream = segment
    rng, summaries, details = stream.rng(), [], []
    for number in range(first, last + 1):
        step = kernel.iterate(model, global_, chimeric, rng)
        global_, chimeric = step.global_, step.chimeric
        summaries.append(history.summarise(step))
        if (number - 1) % thin == 0:
            details.append(history.detail(step, number))
    return Outcome(step.proposed, chimeric, global_, stacked(summaries), details)


def _result(
    model: Model,
    kernel: GlobalFirst,
    final: State,
    chimeric: State,
    summary: Summary,
    detail: Detail,
    doubts: list[str],
) -> Result:
    names, labels = model.space.names, kernel.scorer.blocks.labels
    traces = history.traces(summary)
    rates = {"block": list(labels), "acceptance_rate": summary.accepted.mean(axis=0)[:-1]}
    return population_result(
        Target.HEURISTIC,
        names,
        final.theta,
        doubts=doubts,
        warnings=[HEURISTIC],
        diagnostics={
            "subpopulations": len(labels),
            "log_likelihood": float(final.log_likelihood.mean()),
            "acceptance_rate": float(traces["acceptance_rate"][-1]),
            "chimeric_acceptance_rate": float(traces["chimeric_acceptance_rate"][-1]),
        },
        traces=traces,
        tables={
            "states": history.states_table(detail, names),
            "decisions": history.decisions_table(detail, labels),
            "blocks": pd.DataFrame(rates),
            "last_chimeric": pd.DataFrame(chimeric.theta, columns=list(names)),
        },
    )


def _doubts(final: State, summary: Summary) -> list[str]:
    doubts, totals = [], final.scores.sum(axis=1)
    late = summary.accepted[len(summary.accepted) // 2 :, -1]
    if (moves := late.sum()) < 10:
        doubts.append(
            f"The global chain has stalled: a slot moved {moves:.1f} times, on average, in the "
            f"last {len(late)} iterations."
        )
    # A draw from a posterior in d dimensions scores about d / 2 below the best.
    if behind := int(np.sum(~(totals > np.median(totals) - 20 - 2 * final.theta.shape[1]))):
        doubts.append(f"{behind} of the {len(totals)} slots ended stranded far below the others.")
    return doubts


CHIMERIC = Method(
    "chimeric",
    "Chimeric MCMC as published: each subpopulation keeps what suited it (a heuristic)",
    sample,
    Settings,
    check=cannot_score,
    compared_by_default=True,
)
