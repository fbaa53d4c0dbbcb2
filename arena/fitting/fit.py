"""Fitting with one method."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epiarena.comparing.assessing import assessed
from epiarena.comparing.outcome import Comparison
from epiarena.fitting.keeping import fit_and_keep, folder_for, journals, resumable
from epiarena.fitting.pairing import choose_one
from epiarena.inputs.counts import require_counts
from epiarena.inputs.loading import Source
from epiarena.methods.method import Method
from epiarena.methods.result import Result
from epiarena.methods.runtime.workers import using_cluster
from epiarena.records.provenance import provenance
from epiarena.records.publishing import publish


def fit(
    experiment: Source,
    method: str | Method[Any],
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    track: bool = False,
    resume: bool = False,
    scheduler: str | None = None,
) -> Result:
    """Fit with one method, whose `settings` override the experiment's.

    Nothing is written unless asked for: `out` is a folder for the checkpoint, the result and its
    report, and `track` logs them to MLflow. `resume` goes on from the checkpoint. `scheduler` is
    the address of a Dask scheduler, whose workers then do the work.
    """
    require_counts(seed=seed, workers=workers)
    pairing = choose_one(experiment, method, settings)
    chosen, name = pairing.experiment, pairing.method.name
    with using_cluster(scheduler):
        if out is None and not (track or resume):
            return pairing.fit(seed, workers)
        folder = folder_for(pairing, out, resume)
        with resumable(folder), journals([pairing], folder, seed, resume) as [journal]:
            result = fit_and_keep(pairing, folder, seed, workers, journal)
    alone = Comparison(provenance(chosen, "fit", [name], seed), folder, {name: result})
    publish(assessed(alone, chosen.model, workers), track, chosen)
    return result
