"""The boarding-school outbreak in pyABC, on one core and with its database in memory."""

import logging

import numpy as np
import pyabc
from peers.school_events import BOUNDS, roots_in_bed


def posterior(in_bed, tolerance, particles, seed):
    """The last population's points and weights."""

    class MedianToTolerance(pyabc.MedianEpsilon):
        def __call__(self, t):
            return max(super().__call__(t), tolerance)

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(seed)  # noqa: NPY002 (pyABC draws from the global generator)
    rng = np.random.default_rng(seed)
    priors = {name: pyabc.RV("uniform", low, high - low) for name, (low, high) in BOUNDS.items()}
    sampler = pyabc.ABCSMC(
        lambda point: {"roots": roots_in_bed(point["beta"], point["gamma"], rng)},
        pyabc.Distribution(**priors),
        lambda simulated, observed: np.linalg.norm(simulated["roots"] - observed["roots"]),
        population_size=particles,
        eps=MedianToTolerance(),
        sampler=pyabc.SingleCoreSampler(),
    )
    sampler.new("sqlite://", {"roots": np.sqrt(in_bed)}).stores_sum_stats = False
    points, weights = sampler.run(minimum_epsilon=tolerance).get_distribution()
    return points[list(BOUNDS)].to_numpy(), weights
