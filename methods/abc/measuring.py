"""The ABC distance of one simulation at one point."""

from __future__ import annotations

from typing import NamedTuple

from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.settings import AbcSettings
from epiarena.methods.run import Run
from epiarena.models.arrays import Floats
from epiarena.models.interface import Capability, Model


class Measurement(NamedTuple):
    distance: float
    shares: dict[str, float]
    """What each column of the data adds; empty for a distance that is a function."""


def measure(model: Model, settings: AbcSettings, theta: Floats, seed: int) -> Measurement:
    if model.lacks(Capability.SIMULATE):
        raise model.refusal(Capability.SIMULATE)
    run = Run(model, seed)
    judge = Fit(model, settings, run).judge
    simulated = model.simulate(theta[None], run.stream.key("distance"))
    (distance,) = judge.measured(model, theta[None], simulated)
    return Measurement(float(distance), judge.distance.shares(simulated[0]))
