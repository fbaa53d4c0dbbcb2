"""The boarding-school outbreak in ABCpy's own terms, so that none of its time is our adapter's."""

import numpy as np
from abcpy.continuousmodels import Uniform
from abcpy.probabilisticmodels import Continuous, InputConnector, ProbabilisticModel
from abcpy.statistics import Identity
from peers.school_events import BOUNDS, DAYS, roots_in_bed

from epiarena.methods.abc.abcpy.importing import import_abcpy

abcpy = import_abcpy()

LADDER = [2.5, 1.5, 1]
"""Multiples of the last tolerance. Given them, it spends nothing on finding its way down."""


class School(ProbabilisticModel, Continuous):
    def __init__(self, priors, rng):
        self.generator = rng  # ABCpy hands out legacy generators, which numba cannot take.
        super().__init__(InputConnector.from_list(priors), "school")

    def forward_simulate(self, point, count, rng=None):
        return [roots_in_bed(*point, self.generator) for _ in range(count)]

    def get_output_dimension(self):
        return DAYS

    def _check_input(self, point):
        return True

    def _check_output(self, values):
        return True


def posterior(in_bed, tolerance, particles, seed):
    """The last population's points and weights."""
    priors = [Uniform([[low], [high]], name) for name, (low, high) in BOUNDS.items()]
    school = School(priors, np.random.default_rng(seed))
    distance, backend = abcpy.distances.Euclidean(Identity()), abcpy.backends.BackendDummy()
    sampler = abcpy.inferences.PMCABC([school], [distance], backend, seed=seed)
    ladder = [tolerance * step for step in LADDER]
    journal = sampler.sample([[np.sqrt(in_bed)]], len(ladder), ladder, particles, 1, 0)
    assert journal.configuration["epsilon_arr"][-1] == tolerance
    points = journal.get_parameters()
    return np.column_stack([np.ravel(points[name]) for name in BOUNDS]), journal.get_weights()[:, 0]
