"""Fitting with one method."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epiarena.checks import require_counts
from epiarena.comparison import Comparison, provenance
from epiarena.folders import new_output_folder, output_folder
from epiarena.loading import Source, load
from epiarena.methods.method import Method
from epiarena.methods.result import Result
from epiarena.plan import choose
from epiarena.publishing import assessed, fit_and_keep, publish


def fit(
    experiment: Source,
    method: str | Method[Any],
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    track: bool = False,
) -> Result:
    """Fit with one method, whose `settings` override the experiment's.

    Nothing is written unless asked for: `out` is a folder for the result and its report, and
    `track` logs them to MLflow.
    """
    require_counts(seed=seed, workers=workers)
    name = method if isinstance(method, str) else method.name
    chosen = load(experiment, {"methods": {name: settings}} if settings else None)
    [pairing], _ = choose(chosen, [method])
    if out is None and not track:
        return pairing.fit(seed, workers)

    folder = output_folder(out) if out else new_output_folder(chosen.name)
    result = fit_and_keep(pairing, folder, seed, workers)
    alone = Comparison(provenance(chosen, "fit", [name], seed), folder, {name: result})
    publish(assessed(alone, chosen.model, workers), track)
    return result
