"""Making forecasts: a fit and a projection for each method at each origin."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from epiarena.fitting.keeping import fit_and_keep, folder_for, journals, resumable
from epiarena.fitting.pairing import choose
from epiarena.forecasting.baseline import BASELINE, random_walk
from epiarena.forecasting.hubverse import HubSection
from epiarena.forecasting.origins import Origin, choose_origins
from epiarena.forecasting.outcome import Forecast, Projection
from epiarena.forecasting.projecting import AS_FITTED, Futures, check_scenario, project
from epiarena.forecasting.writing import write_forecast
from epiarena.inputs.counts import require_counts
from epiarena.inputs.experiment import Experiment
from epiarena.inputs.loading import Source, load
from epiarena.methods.method import Method
from epiarena.methods.result import Result
from epiarena.methods.run import Stream
from epiarena.methods.runtime.workers import using_cluster
from epiarena.models.calendar import Moment
from epiarena.models.errors import FitError, InputError, located
from epiarena.models.interface import Capability, Model
from epiarena.models.threads import using_workers
from epiarena.output.folders import file_name
from epiarena.output.progress import progress_bar, tell

MOST_VALUES = 10**8


def forecast(
    experiment: Source,
    methods: str | Sequence[str | Method[Any]],
    *,
    origins: Moment | Sequence[Moment] = (),
    every: int | None = None,
    horizon: int = 4,
    scenarios: str | Sequence[str] = (),
    runs: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | bool | None = None,
    track: bool = False,
    resume: bool = False,
    scheduler: str | None = None,
) -> Forecast:
    """Fit the data up to each of `origins`, and simulate the next `horizon` rows `runs` times.

    By default the one origin is the last row with data. `every` rolls on from one origin, so many
    rows at a time. Each of the file's `scenarios` that is named takes over at the origin. The other
    arguments are those of `fit`; `out=True` writes to a new folder.
    """
    require_counts(every=every, horizon=horizon, runs=runs, seed=seed, workers=workers)
    chosen = load(experiment)
    asked = [pairing.method for pairing in choose(chosen, methods)[0]]
    hub, models = _checked(chosen, [scenarios] if isinstance(scenarios, str) else scenarios)
    if runs * horizon * len(chosen.model.data.columns) * len(models) > MOST_VALUES:
        raise InputError(f"that would be over {MOST_VALUES:,} values; lower the runs or horizon")
    moments = (
        origins if isinstance(origins, Iterable) and not isinstance(origins, str) else [origins]
    )
    points = choose_origins(chosen.model, list(moments), every, horizon)
    plan = {origin: choose(_as_known(chosen, origin), asked)[0] for origin in points}

    folder = None
    if out or track or resume:
        folder = folder_for(plan[points[0]][0], out, resume, within=_fits_folder(points[0]))
    projections, failed = [], dict[str, dict[str, str]]()
    with using_cluster(scheduler), resumable(folder), ExitStack() as stack:
        checkpoints = {
            origin: stack.enter_context(journals(own, folder / _fits_folder(origin), seed, resume))
            for origin, own in plan.items()
            if folder
        }

        def fit(origin: Origin, number: int) -> Result:
            pairing = plan[origin][number]
            if folder is None:
                return pairing.fit(seed, workers)
            journal = checkpoints[origin][number]
            return fit_and_keep(pairing, folder / _fits_folder(origin), seed, workers, journal)

        for origin in points:
            tell(f"Forecasting from {origin.label}")
            stream = Stream(seed).child("forecast", origin.label)
            blinded = {name: origin.blinded(model) for name, model in models.items()}
            for number, method in enumerate(asked):
                try:
                    result = fit(origin, number)
                    projections.append(_projected(blinded, result, origin, runs, stream, workers))
                except FitError as error:
                    failed.setdefault(method.name, {})[origin.label] = str(error)
            walks = random_walk(blinded[AS_FITTED].data, origin, runs, stream.rng(BASELINE))
            futures = Futures({AS_FITTED: walks}, "the last observation")
            projections.append(Projection(BASELINE, origin, futures))

    found = Forecast(chosen.name, chosen.model.data, projections, failed, folder)
    if found.methods == [BASELINE]:
        raise FitError(" ".join(found.notes))
    if folder:
        write_forecast(found, chosen, hub, seed, folder, track)
    return found


def _checked(chosen: Experiment, scenarios: Sequence[str]) -> tuple[HubSection, dict[str, Model]]:
    """The hub's names, and the model under each scenario."""
    models = {AS_FITTED: chosen.model}
    with chosen.locating():
        if chosen.model.lacks(Capability.SIMULATE):
            raise chosen.model.refusal(Capability.SIMULATE)
        with located("hubverse"):
            hub = HubSection.read(chosen.entries.get("hubverse") or {})
            hub.check(chosen.model.data)
        for name in scenarios:
            models[name] = chosen.scenario(name).model
            with located("scenarios", name):
                check_scenario(chosen.model, models[name])
    return hub, models


def _as_known(chosen: Experiment, origin: Origin) -> Experiment:
    known = copy.copy(chosen)
    known.model = chosen.model.until(origin.time)
    return known


def _fits_folder(origin: Origin) -> Path:
    return Path("fits", file_name(f"until {origin.label}"))


def _projected(
    models: Mapping[str, Model],
    result: Result,
    origin: Origin,
    runs: int,
    stream: Stream,
    workers: int | None,
) -> Projection:
    with using_workers(workers), threadpool_limits(1), progress_bar("projecting"):
        futures = project(models, result, origin, runs, stream)
    warnings = list(futures.warnings)
    if result.draws is None:
        warnings.append("It gives only a maximum, so the parameters' uncertainty is left out.")
    for name, samples in futures.samples.items():
        if name != AS_FITTED and np.array_equal(samples, futures.samples[AS_FITTED], True):
            warnings.append(f"The scenario '{name}' changes nothing that follows {origin.label}.")
    futures = futures._replace(warnings=warnings)
    return Projection(result.method, origin, futures, result.converged, result.cost.cpu_seconds)
