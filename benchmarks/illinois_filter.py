"""The Illinois filter beside the same model in `particles` with NumPy."""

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
    timings = race({"epiarena": ours, "`particles` with NumPy": theirs}, repeats=5, warm_up=False)
    print_race(f"Illinois filter, three regions, {PARTICLES} particles", timings, aim=25)


if __name__ == "__main__":
    main()
