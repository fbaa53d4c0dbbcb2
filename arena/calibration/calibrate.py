"""Running a calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from epiarena.calibration.outcome import Calibration
from epiarena.calibration.ranks import name_of_fit
from epiarena.calibration.trials import Outcome, Trial, run_trial
from epiarena.calibration.writing import write_calibration
from epiarena.fitting.keeping import folder_for, journals, resumable
from epiarena.fitting.pairing import Pairing, choose_one
from epiarena.inputs.counts import require_counts
from epiarena.inputs.loading import Source
from epiarena.methods.method import Method
from epiarena.methods.run import Run
from epiarena.methods.runtime.workers import using_cluster, using_processes
from epiarena.models.errors import InputError
from epiarena.models.interface import Capability
from epiarena.models.threads import using_workers
from epiarena.output.progress import progress_bar
from epiarena.records.provenance import provenance

_FITS_FOLDER = "datasets"


def calibrate(
    experiment: Source,
    method: str | Method[Any],
    settings: Mapping[str, Any] | None = None,
    *,
    datasets: int = 200,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | bool | None = None,
    track: bool = False,
    resume: bool = False,
    scheduler: str | None = None,
) -> Calibration:
    """Fit `datasets` simulations from the prior, and test where the truth falls in each fit.

    The experiment's data give only the times and the gaps. The other arguments are those of `fit`;
    `out=True` writes to a new folder, and `resume` with more `datasets` adds to those fitted.
    """
    require_counts(datasets=datasets, seed=seed, workers=workers)
    if datasets < 2:
        raise InputError("calibration needs at least 2 datasets, and some hundreds to be sharp")
    pairing = choose_one(experiment, method, settings)
    chosen, name = pairing.experiment, pairing.method.name
    if chosen.model.lacks(Capability.SIMULATE):
        with chosen.locating():
            raise chosen.model.refusal(Capability.SIMULATE)

    folder = journal = None
    with ExitStack() as stack:
        stack.enter_context(using_cluster(scheduler))
        if out or track or resume:
            folder = folder_for(pairing, out, resume, within=_FITS_FOLDER)
            [journal] = stack.enter_context(
                journals([pairing], folder / _FITS_FOLDER, seed, resume)
            )
        run = Run(chosen.model, seed, stack.enter_context(progress_bar(name)), journal)
        streams = (run.stream.child("data set", number) for number in range(datasets))
        trials = [
            Trial(pairing.method, pairing.settings, pairing.budget, stream) for stream in streams
        ]
        with resumable(folder), using_workers(workers), using_processes():
            outcomes = run.map(run_trial, trials, "data sets")

    calibration = _gathered(pairing, outcomes, folder)
    if folder:
        origin = provenance(chosen, "calibrate", [name], seed)
        write_calibration(calibration, origin, pairing.settings, folder, track)
    return calibration


def _gathered(pairing: Pairing, outcomes: Sequence[Outcome], folder: Path | None) -> Calibration:
    model, index = pairing.experiment.model, pd.RangeIndex(1, len(outcomes) + 1, name="dataset")
    names = list(model.space.names)
    return Calibration(
        pairing.experiment.name,
        pairing.method.name,
        pd.DataFrame([one.ranks for one in outcomes], index, [*names, name_of_fit(model)]),
        pd.DataFrame([one.truth for one in outcomes], index, names),
        pd.DataFrame(outcomes, index).drop(columns=["truth", "ranks"]),
        folder,
    )
