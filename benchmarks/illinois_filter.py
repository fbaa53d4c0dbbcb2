"""The Illinois filter beside the same model in `particles` with NumPy."""

from itertools import compress

import numpy as np
import particles
from peers.illinois_numpy import BETA1, BETA2, INITIAL_INFECTED, Region
from timing import SYNTHETIC, print_race, race

import epiarena
from epiarena.methods.particle.filtering import filters_of

PARTICLES = 256


def main():
    experiment = epiarena.load("illinois", synthetic=SYNTHETIC)
    model, rng = experiment.model, np.random.default_rng(0)
    filters, theta = filters_of(model), np.array([[BETA1, *BETA2, *INITIAL_INFECTED]])
    regions = [Region(experiment.file.parent, model, number) for number in range(len(filters))]

    def ours(_):
        return [part.run(theta, PARTICLES, rng).log_likelihoods[0] for part in filters]

    def theirs(_):
        return [region.log_likelihood(PARTICLES, rng) for region in regions]

    ours(0)
    particles.resampling.systematic(np.full(2, 0.5))  # It too is compiled on first use.
    timings = race({"epiarena": ours, "`particles` with NumPy": theirs}, repeats=7, warm_up=False)
    for timing in timings:  # Now and then a filter this small collapses, and so stops early.
        whole = np.isfinite(timing.answers).all(axis=1)
        if whole.sum() < 5:
            raise SystemExit(f"{timing.name} collapsed in {(~whole).sum()} runs of {len(whole)}")
        timing.seconds = list(compress(timing.seconds, whole))
        timing.answers = list(compress(timing.answers, whole))
    print_race(f"Illinois filter, three regions, {PARTICLES} particles", timings, aim=25)


if __name__ == "__main__":
    main()
