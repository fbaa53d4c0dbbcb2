"""The log-likelihood at one point."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from epiarena.inputs.counts import require_counts
from epiarena.inputs.loading import Source, load
from epiarena.methods.likelihood import Likelihood
from epiarena.methods.run import Stream
from epiarena.methods.runtime.workers import using_cluster
from epiarena.models.errors import InputError, UnsuitableError, unknown
from epiarena.models.threads import using_workers
from epiarena.output.progress import progress_bar
from epiarena.pointwise.points import at_point


class Estimator(NamedTuple):
    """Where to find a function of (model, theta, stream), and the options that it takes."""

    module: str
    function: str
    options: tuple[str, ...] = ()

    def load(self) -> Callable[..., Likelihood]:
        found: Callable[..., Likelihood] = getattr(import_module(self.module), self.function)
        return found


ESTIMATORS = {
    "exact": Estimator("epiarena.methods.exact.likelihood", "exact_likelihood"),
    "pfilter": Estimator(
        "epiarena.methods.particle.likelihood", "filter_likelihood", ("particles", "replicates")
    ),
    "ode": Estimator("epiarena.methods.trajectory", "ode_likelihood"),
    "ordering": Estimator(
        "epiarena.methods.ordering.network.likelihood",
        "ordering_likelihood",
        ("replicates", "unweighted"),
    ),
}


def loglik(
    experiment: Source,
    method: str,
    at: Mapping[str, float] | None = None,
    *,
    particles: int | None = None,
    replicates: int | None = None,
    unweighted: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Likelihood:
    """The log-likelihood by the `method` "exact", "pfilter", "ode" or "ordering", with its error.

    `at` gives every fitted parameter, and may override fixed ones. `unweighted` asks for the
    ordering estimator as first proposed, which is biased.
    """
    require_counts(particles=particles, replicates=replicates, seed=seed, workers=workers)
    if method not in ESTIMATORS:
        raise InputError(unknown("likelihood method", method, ESTIMATORS))
    given: dict[str, Any] = {
        "particles": particles,
        "replicates": replicates,
        "unweighted": unweighted,
    }
    options = {name: value for name, value in given.items() if value}
    for name in options.keys() - ESTIMATORS[method].options:
        raise InputError(f"'{name}' does not apply to the {method} likelihood")
    chosen, theta = at_point(load(experiment), at)
    with using_cluster(scheduler), chosen.locating(), using_workers(workers), progress_bar(method):
        try:
            return ESTIMATORS[method].load()(chosen.model, theta, Stream(seed), **options)
        except UnsuitableError as error:
            others = " or ".join(name for name in ESTIMATORS if name != method)
            error.cause = f"{method} does not suit: {error.cause.rstrip('.')}. Try {others}."
            raise
