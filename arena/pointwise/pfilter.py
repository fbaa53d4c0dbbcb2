"""The particle filter in full, and our models for other people's filters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from epiarena.inputs.counts import require_counts
from epiarena.inputs.loading import Source, load
from epiarena.methods.likelihood import Likelihood
from epiarena.methods.packages import particles_missing
from epiarena.methods.particle.likelihood import filter_likelihood
from epiarena.methods.particle.states import check_variables, hidden_states
from epiarena.methods.run import Run, Stream
from epiarena.models.errors import InputError
from epiarena.models.threads import using_workers
from epiarena.output.progress import progress_bar
from epiarena.pointwise.points import at_point
from epiarena.pointwise.simulate import long_table

_STATE_REPLICATES = 10


def pfilter(
    experiment: Source,
    at: Mapping[str, float] | None = None,
    *,
    particles: int | None = None,
    replicates: int | None = None,
    variables: Sequence[str] | None = None,
    trajectories: int = 20,
    seed: int = 0,
    workers: int | None = None,
) -> Likelihood:
    """What `loglik` gives for the method "pfilter", with the hidden states too.

    Its `tables` gain `filtered`, each variable's mean given the data so far, and `trajectories`,
    whole histories given all the data, laid out as by `simulate`. A likelihood of zero has neither.
    """
    require_counts(particles=particles, replicates=replicates, trajectories=trajectories)
    require_counts(seed=seed, workers=workers)
    chosen, theta = at_point(load(experiment), at)
    model, names = chosen.model, [variables] if isinstance(variables, str) else variables
    check_variables(model, names)
    with chosen.locating(), using_workers(workers), progress_bar("pfilter"):
        found = filter_likelihood(model, theta, Stream(seed), particles, replicates)
        if found.reason:
            return found
        sizes = found.diagnostics["particles"], replicates or _STATE_REPLICATES
        means, histories = hidden_states(Run(model, seed), theta, *sizes, names, trajectories)
    states = {
        "filtered": long_table(model, means, 1).drop(columns="run"),
        "trajectories": long_table(model, histories, 1),
    }
    return replace(found, tables={**found.tables, **states})


def state_space_model(experiment: Source) -> Any:
    """The model as a `StateSpaceModel` class of the `particles` package.

    The class takes the fitted parameters by name, and its `data` is what to filter.
    """
    if reason := particles_missing():
        raise InputError(reason)
    from epiarena.methods.particle.adapter import adapted

    return adapted(load(experiment).model)
