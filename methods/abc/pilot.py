"""The prior simulations that scale a distance.

No seed changes them, so that tolerances compare across fits.
"""

from __future__ import annotations

import numpy as np

from epiarena.methods.abc.limits import Limits
from epiarena.methods.run import Run, Stream
from epiarena.models.arrays import Floats
from epiarena.models.interface import Model

MOST_RUNS, FEWEST_RUNS = 2000, 200
MOST_VALUES = 4_000_000
MOST_OF_THE_LIMITS = 0.2
RUNS_IN_A_TASK = 250


def pilot_simulations(run: Run, limits: Limits) -> Floats:
    wanted = min(MOST_RUNS, max(FEWEST_RUNS, MOST_VALUES // run.model.data.values.size))
    wanted = min(wanted, round(MOST_OF_THE_LIMITS * limits.simulations))
    batches: list[Floats] = []
    began = None
    while runs := range(limits.spent, wanted)[: limits.allowance(wanted)]:
        firsts = range(0, len(runs), RUNS_IN_A_TASK)
        batches += run.map(_simulate, [runs[first : first + RUNS_IN_A_TASK] for first in firsts])
        limits.spend(len(runs))
        # Timed from the end of the first round, which may have had to compile the model.
        began = began or limits.used
        if limits.used > began + MOST_OF_THE_LIMITS:
            break
    return np.concatenate(batches)


def _simulate(model: Model, runs: range) -> Floats:
    stream = Stream(0).child("pilot", runs.start)
    return model.simulate(model.space.sample(stream.rng(), len(runs)), stream.key())
