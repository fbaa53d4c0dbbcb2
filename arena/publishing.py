"""From finished fits to a folder and MLflow. Nothing that goes wrong here costs a fit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from epiarena.comparison import Comparison, result_file
from epiarena.methods.result import Result
from epiarena.methods.run import Stream
from epiarena.models.errors import EpiarenaError, ModelError
from epiarena.models.interface import Model
from epiarena.models.threads import using_workers
from epiarena.plan import Pairing
from epiarena.predictions import predict
from epiarena.progress import progress_bar, tell
from epiarena.scores import baselines, score


def fit_and_keep(pairing: Pairing, folder: Path, seed: int, workers: int | None) -> Result:
    """Fit, and save the result at once; or, after a fault, as much as was finished."""
    name = pairing.method.name
    file = result_file(folder, name)
    try:
        result = pairing.fit(seed, workers)
    except ModelError as error:
        if error.result is not None:
            with _warning_instead(f"what {name} had finished could not be saved", OSError):
                error.result.save(file)
                tell(f"What {name} had finished is saved in {file}")
        raise
    with _warning_instead(f"the result of {name} could not be saved", OSError):
        result.save(file)
    return result


def assessed(comparison: Comparison, model: Model, workers: int | None) -> Comparison:
    """The comparison with its scores, and with each fit's simulations set against the data."""
    stream = Stream(comparison.origin["seed"]).child("assessment")
    reference = comparison.results[comparison.reference] if comparison.reference else None
    scores, bands = {}, {}
    with progress_bar("scoring"), using_workers(workers), threadpool_limits(1):
        marks = baselines(reference, model.space, stream) if reference else {}
        for name, result in comparison.results.items():
            scores[name] = score(result, reference, stream)
            with _warning_instead(f"{name} could not be set against the data", EpiarenaError):
                if prediction := predict(model, result, stream):
                    bands[name] = prediction.bands
                    scores[name] = replace(scores[name], data_coverage=prediction.coverage)
    return replace(comparison, scores=scores, baselines=marks, bands=bands)


def publish(comparison: Comparison, track: bool) -> None:
    from epiarena.report.page import write_report
    from epiarena.tracking import log_comparison

    with _warning_instead("the report could not be written", OSError), progress_bar("report"):
        comparison.save()
        write_report(comparison)
    if track:
        trouble = f"logging to MLflow failed, but the results are kept in {comparison.folder}"
        with _warning_instead(trouble, Exception), progress_bar("logging to MLflow"):
            log_comparison(comparison)


@contextmanager
def _warning_instead(trouble: str, kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kind as error:
        tell(f"Warning: {trouble}: {' '.join(str(error).split())[:400]}")
