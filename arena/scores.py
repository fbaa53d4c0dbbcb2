"""How far a result is from the reference, and what it cost. `docs/scores.md` defines each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from scipy.stats import wasserstein_distance

from epiarena.classifier import classifier_accuracy
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.space import Space

SECOND_SAMPLE, PRIOR = "second reference sample", "prior"
PRIOR_DRAWS = 10_000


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
    data_coverage: float | None = None
    ess: float | None = None
    """The least over the parameters."""
    rhat: float | None = None
    """The greatest."""
    simulations: int | None = None
    cpu_seconds: float | None = None
    ess_per_cpu_second: float | None = None
    parameters: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Each parameter's signed `mean_error`, its `sd_ratio` and its `wasserstein`."""

    def overall(self) -> dict[str, float | None]:
        return {name: value for name, value in asdict(self).items() if name != "parameters"}


def score(result: Result, reference: Result | None, stream: Stream) -> Scores:
    """The reference itself is scored for cost alone."""
    ess = None if result.ess is None else float(np.min(result.ess))
    seconds = result.cost.cpu_seconds
    return replace(
        accuracy(result, reference, stream) if reference and reference is not result else Scores(),
        ess=ess,
        rhat=None if result.rhat is None else float(np.max(result.rhat)),
        simulations=result.cost.simulations,
        cpu_seconds=seconds,
        ess_per_cpu_second=ess / seconds if ess is not None and seconds > 0 else None,
    )


def accuracy(result: Result, reference: Result, stream: Stream) -> Scores:
    # Where the reference is certain of a whole number, the unit is 1 and no spread is a ratio of 1.
    certain = np.ptp(reference.points, axis=0) == 0
    unit = np.where(certain, 1.0, reference.sd().to_numpy())
    errors = (result.mean() - reference.mean()).to_numpy() / unit
    columns: dict[str, Floats] = {"mean_error": errors}
    overall: dict[str, Any] = {"mean_error": float(np.abs(errors).max())}
    if result.draws is not None:
        ratios = result.sd().to_numpy() / unit + certain
        weights = result.weights, reference.weights
        pairs = zip(result.points.T, reference.points.T, strict=True)
        distances = np.array([wasserstein_distance(*pair, *weights) for pair in pairs]) / unit
        columns |= {"sd_ratio": ratios, "wasserstein": distances}
        overall |= {
            "sd_ratio": float(max(ratios, key=lambda ratio: abs(np.log(max(ratio, 1e-300))))),
            "wasserstein": float(distances.mean()),
            "classifier_accuracy": classifier_accuracy(result, reference, stream.rng("classifier")),
        }
    parameters = {
        name: {kind: float(values[i]) for kind, values in columns.items()}
        for i, name in enumerate(result.names)
    }
    return Scores(**overall, parameters=parameters)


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
