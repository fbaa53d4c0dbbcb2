"""The ABC distance at one point."""

from __future__ import annotations

from collections.abc import Mapping

from epiarena.inputs.counts import require_counts
from epiarena.inputs.loading import Source, load
from epiarena.methods.abc.measuring import Measurement, measure
from epiarena.methods.abc.settings import AbcSettings
from epiarena.models.threads import using_workers
from epiarena.pointwise.points import at_point


def distance(
    experiment: Source,
    at: Mapping[str, float] | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
) -> Measurement:
    """How far one simulation lands from the data, by the experiment's `distance` or the default.

    `at` gives every fitted parameter, and may override fixed ones.
    """
    require_counts(seed=seed, workers=workers)
    chosen, theta = at_point(load(experiment), at)
    with chosen.locating(), using_workers(workers):
        settings = AbcSettings.read({"distance": chosen.entries.get("distance")})
        return measure(chosen.model, settings, theta, seed)
