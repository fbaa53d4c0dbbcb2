"""Two samplers that are wrong on purpose, to show that calibration catches them."""

from __future__ import annotations

from dataclasses import replace

import epiarena
from epiarena import Capability, Method, Model, Result, Run, Section, Target


def _narrowed(model: Model, settings: Section, run: Run) -> Result:
    sound = epiarena.fit(model, "pmmh", {"ess": 150}, seed=run.stream.seed, workers=1)
    assert sound.draws is not None
    centre = sound.mean().to_numpy()
    return replace(sound, draws=centre + 0.75 * (sound.draws - centre))


def _prior(model: Model, settings: Section, run: Run) -> Result:
    theta = model.space.sample(run.stream.rng(), 1000)
    return epiarena.population_result(Target.POSTERIOR, model.space.names, theta)


NARROW = Method("narrow", "PMMH's draws, 25% too narrow", _narrowed, Section, [Capability.FILTER])
PRIOR = Method("prior", "The prior, whatever the data", _prior, Section)
