"""Scoring finished fits."""

from __future__ import annotations

from dataclasses import replace

from threadpoolctl import threadpool_limits

from epiarena.comparing.outcome import Comparison
from epiarena.judging.agreement import pairs_among
from epiarena.judging.predictions import Band, predict
from epiarena.judging.scores import Scores, baselines, prior_kept, score
from epiarena.methods.result import Result
from epiarena.methods.run import Stream
from epiarena.models.errors import EpiarenaError
from epiarena.models.interface import Model
from epiarena.models.threads import using_workers
from epiarena.output.progress import progress_bar, warning_instead


def assessed(comparison: Comparison, model: Model, workers: int | None) -> Comparison:
    """The comparison with its scores, and with each fit's simulations set against the data."""
    stream = Stream(comparison.origin["seed"]).child("assessment")
    reference = comparison.reference_result
    with progress_bar("scoring"):
        marks = baselines(reference, model.space, stream) if reference else {}
        found = {
            name: assess(result, reference, model, stream, workers)
            for name, result in comparison.results.items()
        }
        return replace(
            comparison,
            scores={name: scores for name, (scores, _) in found.items()},
            baselines=marks,
            bands={name: bands for name, (_, bands) in found.items() if bands},
            pairs=pairs_among(comparison.results),
        )


def assess(
    result: Result, reference: Result | None, model: Model, stream: Stream, workers: int | None
) -> tuple[Scores, list[Band]]:
    with using_workers(workers), threadpool_limits(1):
        kept = prior_kept(result, model.space, stream)
        scores = replace(score(result, reference, stream), prior_kept=kept)
        with warning_instead(f"{result.method} could not be set against the data", EpiarenaError):
            if prediction := predict(model, result, stream):
                bands, coverage, p_value = prediction
                return replace(scores, data_coverage=coverage, predictive_p=p_value), bands
    return scores, []
