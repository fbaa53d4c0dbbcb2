"""Running a calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from epiarena.calibration.calibration import Calibration
from epiarena.calibration.ranks import name_of_fit
from epiarena.calibration.trials import Outcome, Trial, run_trial
from epiarena.checks import require_counts
from epiarena.comparison import provenance
from epiarena.keeping import folder_for, journals
from epiarena.loading import Source, load
from epiarena.methods.files import write_atomically
from epiarena.methods.method import Method
from epiarena.methods.run import Run
from epiarena.methods.workers import using_cluster, using_processes
from epiarena.models.errors import InputError
from epiarena.models.interface import Capability
from epiarena.models.threads import using_workers
from epiarena.plan import Pairing, choose
from epiarena.printing import strict_json
from epiarena.progress import progress_bar

FORMAT_VERSION = 1


def calibrate(
    experiment: Source,
    method: str | Method[Any],
    settings: Mapping[str, Any] | None = None,
    *,
    datasets: int = 200,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    track: bool = False,
    resume: bool = False,
    scheduler: str | None = None,
) -> Calibration:
    """Fit `datasets` simulations from the prior, and test where the truth falls in each fit.

    The experiment's data give only the times and the gaps. The other arguments are those of `fit`;
    `resume` with more `datasets` adds to those already fitted.
    """
    require_counts(datasets=datasets, seed=seed, workers=workers)
    if datasets < 2:
        raise InputError("calibration needs at least 2 datasets, and some hundreds to be sharp")
    name = method if isinstance(method, str) else method.name
    chosen = load(experiment, {"methods": {name: settings}} if settings else None)
    [pairing], _ = choose(chosen, [method])
    with chosen.locating():
        if chosen.model.lacks(Capability.SIMULATE):
            raise chosen.model.refusal(Capability.SIMULATE)
        chosen.model.with_values(chosen.model.data.values)

    folder = journal = None
    with ExitStack() as stack:
        stack.enter_context(using_cluster(scheduler))
        if out or track or resume:
            folder = folder_for(pairing, out, resume)
            [journal] = stack.enter_context(journals([pairing], folder, seed, resume))
        run = Run(chosen.model, seed, stack.enter_context(progress_bar(name)), journal)
        streams = (run.stream.child("data set", number) for number in range(datasets))
        trials = [Trial(pairing.method, pairing.settings, stream) for stream in streams]
        with using_workers(workers), using_processes():
            outcomes = run.map(run_trial, trials, "data sets")

    calibration = _gathered(pairing, outcomes, folder)
    if folder:
        _write(calibration, provenance(chosen, "calibrate", [name], seed), folder)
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


def _write(calibration: Calibration, origin: Mapping[str, Any], folder: Path) -> None:
    from epiarena.calibration.figure import draw_ranks

    record = {"format_version": FORMAT_VERSION, **calibration.to_json(), "origin": origin}
    write_atomically(folder / "calibration.json", strict_json(record))
    columns = calibration.truths.add_prefix("true "), calibration.ranks.add_prefix("rank of ")
    write_atomically(folder / "ranks.csv", pd.concat([*columns, calibration.fits], axis=1).to_csv())
    if len(calibration.ranks.dropna()) > 1:
        draw_ranks(calibration, folder / "ranks.png")
