"""Fitting a random model by its ODE, and saying so."""

from __future__ import annotations

from dataclasses import replace

from epiarena.methods.result import Result, Target
from epiarena.models.interface import Model

NOTICE = (
    "The model is random, but its ODE was fitted in its place. An ODE leaves chance out of the "
    "epidemic, so the intervals can be far too narrow."
)


def as_ode_fit(result: Result, model: Model) -> Result:
    """Label a result that came from `model.deterministic()`."""
    if not model.is_random:
        return result
    return replace(
        result,
        target=Target.ODE_POSTERIOR if result.target is Target.POSTERIOR else result.target,
        simulator=model.deterministic().simulator,
        warnings=(NOTICE, *result.warnings),
    )
