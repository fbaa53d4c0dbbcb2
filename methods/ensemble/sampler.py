"""`emcee` (Foreman-Mackey et al. 2013): independent ensembles of walkers, on the ODE."""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field

from epiarena.methods.chains import in_rounds, joined, stranded_doubts
from epiarena.methods.convergence import chain_doubts
from epiarena.methods.ensemble.diagnostics import ensemble_rhat_and_ess
from epiarena.methods.ensemble.walkers import Segment, Walk, regroup, start_walkers, walk
from epiarena.methods.method import Method
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run
from epiarena.methods.runtime.budget import END
from epiarena.methods.trajectory import as_ode_fit
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section
from epiarena.models.space import Space

_ROUND = 500
_MOST_ROUNDS = 8
_SIMULATIONS_BEFORE_GIVING_UP = 500_000
_SIMULATIONS_PER_TASK = 4_000
_MOST_VALUES_KEPT = 10_000_000
_FEWEST_STEPS = 20
_CANDIDATES_PER_WALKER = 8
# Under a budget.
_WARM_UP_SHARE = 0.5
_MANY_WALKERS = 64


class Settings(Section):
    ensembles: int = Field(4, ge=2)
    """Independent ensembles. R-hat compares them."""
    walkers: int | None = Field(None, ge=6)
    """In each ensemble; by default twice the number of parameters, and at least 16."""
    warmup: int = Field(250, ge=0)
    """Steps to discard."""
    steps: int | None = Field(None, ge=_FEWEST_STEPS)
    """Steps after warm-up; by default rounds of 500, until the ensembles agree or 8 are done."""


def sample(model: Model, settings: Settings, run: Run) -> Result:
    walkers = settings.walkers or max(16, 2 * len(model.space))
    candidates = 1 if run.budget and walkers > _MANY_WALKERS else _CANDIDATES_PER_WALKER
    tasks = [
        (walkers, candidates, run.stream.child("start", index))
        for index in range(settings.ensembles)
    ]
    walks = run.map(start_walkers, tasks)
    restarted = 0
    if half := settings.warmup // 2:
        walks, _ = _advance(run, walks, half, "first warm-up", 0.6 * _WARM_UP_SHARE)
        regrouped = [regroup(one, run.stream.rng("regroup", i)) for i, one in enumerate(walks)]
        restarted = sum(count for _, count in regrouped)
        starts = [start for start, _ in regrouped]
        walks, _ = _advance(run, starts, settings.warmup - half, "second warm-up", _WARM_UP_SHARE)

    steps = settings.steps or _ROUND
    affordable = _SIMULATIONS_BEFORE_GIVING_UP // (steps * walkers * settings.ensembles)
    rounds = 1 if settings.steps else min(max(affordable, 1), _MOST_ROUNDS)
    in_a_round = min(steps * walkers * settings.ensembles * len(model.space), _MOST_VALUES_KEPT)
    most = 1 if settings.steps else min(3 * _MOST_VALUES_KEPT // in_a_round, 4 * _MOST_ROUNDS)
    done: list[list[Walk]] = []
    acceptance = math.nan

    def advance(stage: str) -> None:
        nonlocal walks, acceptance
        walks, acceptance = _advance(run, walks, steps, stage, least=4)
        done.append(walks)

    def summarise() -> Result:
        # Needing more rounds suggests that the earliest were still warming up.
        return _summarise(model.space, _by_ensemble(done[len(done) // 3 :]), acceptance, restarted)

    return as_ode_fit(in_rounds(run, advance, summarise, rounds, most), model)


def _advance(
    run: Run, walks: list[Walk], steps: int, stage: str, until: float = END, least: int = 1
) -> tuple[list[Walk], float]:
    """The next steps of each ensemble, thinned if they would not fit in memory."""
    walkers, size = walks[0].free.shape[1:]
    thin = math.ceil(steps * len(walks) * walkers * size / _MOST_VALUES_KEPT)
    likely = int(min(steps, run.affordable(until) / (walkers * len(walks))))
    thin = max(min(thin, likely // _FEWEST_STEPS), 1)
    kept, at_once = math.ceil(steps / thin), max(_SIMULATIONS_PER_TASK // (walkers * thin), 1)
    pieces, acceptance = [], 0.0
    for done, length in run.stretches(kept, at_once, until, least):
        segments = [
            Segment(one.last(), length, thin, run.stream.child(stage, done, index))
            for index, one in enumerate(walks)
        ]
        outcomes = run.map(walk, segments)
        walks = [piece for piece, _ in outcomes]
        pieces.append(walks)
        acceptance += float(np.mean([rate for _, rate in outcomes])) * length
        run.report(stage, done + length, kept)
    return _by_ensemble(pieces), acceptance / (done + length)


def _by_ensemble(pieces: list[list[Walk]]) -> list[Walk]:
    """Each ensemble's consecutive pieces as one walk."""
    return [joined(own) for own in zip(*pieces, strict=True)]


def _summarise(space: Space, walks: list[Walk], acceptance: float, restarted: int) -> Result:
    draws = np.stack([space.from_free(one.free) for one in walks])
    rhat, ess = ensemble_rhat_and_ess(draws)
    by_walker = np.concatenate([one.log_posterior.T for one in walks])
    doubts = [*stranded_doubts(by_walker, "walkers"), *chain_doubts(space.names, rhat, ess)]
    restart = (
        f"{restarted} of the {len(by_walker)} walkers were stranded during warm-up, and were "
        "restarted among the others."
    )
    return Result(
        Target.POSTERIOR,
        space.names,
        draws.reshape(len(walks), -1, len(space)),
        ess=ess,
        rhat=rhat,
        converged=not doubts,
        warnings=(*doubts, *[restart] * bool(restarted)),
        diagnostics={
            "acceptance_rate": acceptance,
            "walkers": draws.shape[2],
            "restarted_walkers": restarted,
        },
        traces={"log_posterior": np.stack([one.log_posterior.mean(axis=1) for one in walks])},
    )


def _too_few_walkers(model: Model, settings: Settings) -> str | None:
    least = 2 * len(model.space)
    if settings.walkers and settings.walkers < least:
        return f"{len(model.space)} parameters need at least {least} walkers"
    return None


EMCEE = Method(
    "emcee",
    "Ensemble MCMC on the ODE, through the emcee package",
    sample,
    Settings,
    needs=(Capability.ODE,),
    check=_too_few_walkers,
    compared_by_default=True,
    imports=("emcee", "arviz"),
)
