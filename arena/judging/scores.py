"""How far a result is from the reference, and what it cost. `docs/scores.md` defines each."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.stats import wasserstein_distance

from epiarena.judging.agreement import Moments
from epiarena.judging.classifier import classifier_accuracy
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.space import Space

SECOND_SAMPLE, PRIOR = "second reference sample", "prior"
PRIOR_DRAWS = 10_000

# From n normal draws, a mean has variance 1 / n and an sd 1 / 2n, in squared sds.
_MOMENTS_VARIANCE = 1.5
# A squared error this many times its expectation arises by chance under once in 30 times.
_BEYOND_CHANCE = 4


@dataclass(frozen=True)
class Scores:
    """None means that a score does not apply. Distances are in the reference's sds."""

    mean_error: float | None = None
    """The size of the largest over the parameters."""
    sd_ratio: float | None = None
    """The one furthest from 1."""
    wasserstein: float | None = None
    """The mean over the parameters."""
    classifier_accuracy: float | None = None
    sampling_error: float | None = None
    target_error: float | None = None
    data_coverage: float | None = None
    predictive_p: float | None = None
    prior_kept: float | None = None
    """1 if the fit rules out none of the prior."""
    ess: float | None = None
    """The least over the parameters."""
    rhat: float | None = None
    """The greatest."""
    simulations: int | None = None
    cpu_seconds: float | None = None
    ess_per_cpu_second: float | None = None
    budget_used: float | None = None
    converged_share: float | None = None
    fits: int | None = None
    """Over how many fits the scores are means."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """The standard errors of those means, where there are repeats."""
    parameters: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Each parameter's signed `mean_error`, `sd_ratio`, `wasserstein` and `sampling_error`."""

    def overall(self) -> dict[str, float | None]:
        return {name: v for name, v in vars(self).items() if name not in ("parameters", "errors")}

    def with_errors(self) -> dict[str, float | None]:
        return self.overall() | {f"{name}_se": error for name, error in self.errors.items()}


def score(result: Result, reference: Result | None, stream: Stream) -> Scores:
    """The reference itself is scored for cost alone."""
    ess = None if result.ess is None else float(np.min(result.ess))
    seconds = result.cost.cpu_seconds
    scores = replace(
        accuracy(result, reference, stream) if reference and reference is not result else Scores(),
        ess=ess,
        rhat=None if result.rhat is None else float(np.max(result.rhat)),
        simulations=result.cost.simulations,
        cpu_seconds=seconds,
        ess_per_cpu_second=ess / seconds if ess is not None and seconds > 0 else None,
        budget_used=None if result is reference else result.diagnostics.get("budget_used"),
        converged_share=float(result.converged),
        fits=1,
    )
    if reference and scores.wasserstein is not None:
        split: dict[str, Any] = split_error([scores], reference)
        return replace(scores, **split)
    return scores


def accuracy(result: Result, reference: Result, stream: Stream) -> Scores:
    exact = Moments.of(reference)
    gaps = Moments.of(result).beside(exact)
    columns: dict[str, Floats] = {"mean_error": gaps.errors}
    overall: dict[str, Any] = {"mean_error": float(np.abs(gaps.errors).max())}
    if result.draws is not None:
        weights = result.weights, reference.weights
        pairs = zip(result.points.T, reference.points.T, strict=True)
        distances = np.array([wasserstein_distance(*pair, *weights) for pair in pairs]) / exact.unit
        noise = gaps.ratios * np.sqrt(_MOMENTS_VARIANCE / gaps.own_ess)
        columns |= {"sd_ratio": gaps.ratios, "wasserstein": distances, "sampling_error": noise}
        overall |= {
            "sd_ratio": float(gaps.ratios[gaps.misfits.argmax()]),
            "wasserstein": float(distances.mean()),
            "classifier_accuracy": classifier_accuracy(result, reference, stream.rng("classifier")),
        }
    parameters = {
        name: {kind: float(values[i]) for kind, values in columns.items()}
        for i, name in enumerate(result.names)
    }
    return Scores(**overall, parameters=parameters)


def split_error(runs: Sequence[Scores], reference: Result) -> dict[str, float | None]:
    """The error of the means and sds in two parts: one fit's chance, and what more work leaves.

    Chance is what the effective sample size implies, or the scatter of the repeats if that is
    greater. The second part is unknown unless every fit converged.
    """
    moments = np.array([[column(run, "mean_error"), column(run, "sd_ratio") - 1] for run in runs])
    chance = np.mean([column(run, "sampling_error") ** 2 for run in runs])
    squared, floor = np.mean(np.sum(moments.mean(axis=0) ** 2, axis=0)), own_noise(reference) ** 2
    noticeable = squared > _BEYOND_CHANCE * (chance / len(runs) + floor)
    if len(runs) > 1:
        chance = max(chance, moments.var(axis=0, ddof=1).sum(axis=0).mean())
    lasting = math.sqrt(max(squared - chance / len(runs) - floor, 0)) if noticeable else 0.0
    converged = all(run.converged_share for run in runs)
    return {"sampling_error": math.sqrt(chance), "target_error": lasting if converged else None}


def own_noise(reference: Result) -> float:
    """The reference's sampling error."""
    ess = len(reference.points) if reference.ess is None else reference.ess
    return float(np.sqrt(np.mean(_MOMENTS_VARIANCE / ess)))


def column(scores: Scores, kind: str) -> Floats:
    """One score, by parameter."""
    return np.array([row[kind] for row in scores.parameters.values()])


def prior_kept(result: Result, space: Space, stream: Stream) -> float | None:
    """The prior's mass inside the fit's central 80% intervals, over that inside its own.

    It is a mean over the parameters, and does not depend on the scale that they are written in.
    """
    if result.draws is None:
        return None
    prior, levels = space.sample(stream.rng("prior"), PRIOR_DRAWS), [0.1, 0.9]

    def mass(low: Floats, high: Floats) -> Floats:
        return np.asarray(np.mean((low <= prior) & (prior <= high), axis=0))

    own = np.quantile(prior, levels, axis=0, method="inverted_cdf")
    return float(np.minimum(mass(*result.quantile(levels).to_numpy().T) / mass(*own), 1).mean())


def baselines(reference: Result, space: Space, stream: Stream) -> dict[str, Scores]:
    """What a perfect score and a useless one look like."""
    prior = Result(Target.HEURISTIC, space.names, space.sample(stream.rng(), PRIOR_DRAWS)[None])
    return {
        SECOND_SAMPLE: accuracy(_half(reference, 1), _half(reference, 0), stream),
        PRIOR: accuracy(prior, reference, stream),
    }


def _half(result: Result, which: int) -> Result:
    assert result.draws is not None
    draws, log_weights = (
        None if values is None else np.array_split(values, 2, axis=1)[which]
        for values in (result.draws, result.log_weights)
    )
    return replace(result, draws=draws, log_weights=log_weights)
