"""Simulated histories as a long table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from epiarena.inputs.counts import require_counts
from epiarena.inputs.experiment import Experiment
from epiarena.inputs.loading import Source, load
from epiarena.methods.result import Result
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.calendar import Moment
from epiarena.models.errors import InputError, listed
from epiarena.models.interface import Model, Paths
from epiarena.models.threads import using_workers
from epiarena.output.progress import progress_bar
from epiarena.pointwise.points import at_point

RUNS_IN_A_BATCH = 256


def simulate(
    experiment: Source,
    at: Mapping[str, float] | Result | None = None,
    *,
    runs: int = 1,
    variables: Sequence[str] | None = None,
    until: Moment | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> pd.DataFrame:
    """Histories, with the columns `run`, `time`, one for each stratum, `variable` and `value`.

    `at` gives every fitted parameter and may override fixed ones; from a `Result`, each run takes
    one of its draws. `until` runs past the data. Scenarios run with one seed share their draws.
    """
    batches = simulate_in_batches(load(experiment), at, runs, variables, until, seed, workers)
    return pd.concat(batches, ignore_index=True)


def simulate_in_batches(
    experiment: Experiment,
    at: Mapping[str, float] | Result | None,
    runs: int,
    variables: Sequence[str] | None,
    until: Moment | None,
    seed: int,
    workers: int | None,
) -> Iterator[pd.DataFrame]:
    """The same table in pieces, so that a file can be larger than memory."""
    require_counts(runs=runs, seed=seed, workers=workers)
    if isinstance(at, Result):
        theta = _draws_for(experiment.model, at, runs, seed)
    else:
        experiment, point = at_point(experiment, at)
        theta = np.tile(point, (runs, 1))
    names = [variables] if isinstance(variables, str) else variables
    with progress_bar("simulate") as progress:
        for first in range(0, runs, RUNS_IN_A_BATCH):
            batch, key = theta[first : first + RUNS_IN_A_BATCH], Stream(seed).key("paths", first)
            with experiment.locating(), using_workers(workers):
                paths = experiment.model.paths(batch, key, names, until)
            yield long_table(experiment.model, paths, first + 1)
            progress("runs", first + len(batch), runs)


def _draws_for(model: Model, result: Result, runs: int, seed: int) -> Floats:
    """Matched by name, since a scenario may fix what was fitted."""
    if missing := [name for name in model.space.names if name not in result.names]:
        raise InputError(f"the result has no draws of {listed(missing)}")
    columns = [result.names.index(name) for name in model.space.names]
    return np.ascontiguousarray(result.resample(runs, seed)[:, columns])


def long_table(model: Model, paths: Paths, first_run: int) -> pd.DataFrame:
    run, row, cell = np.nonzero(~np.isnan(paths.values))
    moments = pd.Index([model.data.calendar.moment(time) for time in paths.times])

    def by_cell(labels: Sequence[str | None]) -> pd.Categorical:
        codes, distinct = pd.factorize(np.array(labels, object))
        return pd.Categorical.from_codes(codes[cell], pd.Index(distinct, dtype=str))

    strata = dict.fromkeys(
        [*model.strata, *(name for one in paths.cells for name, _ in one.labels)]
    )
    for name in strata.keys() & {"run", "time", "variable", "value"}:
        raise InputError(f"the stratum '{name}' has the name of another column; rename it")
    return pd.DataFrame(
        {
            "run": run + first_run,
            "time": moments[row],
            **{name: by_cell([one.label(name) for one in paths.cells]) for name in strata},
            "variable": by_cell([one.variable for one in paths.cells]),
            "value": paths.values[run, row, cell],
        }
    )
