import numpy as np
from scipy import stats

from epiarena.methods.particle.wandering import wander
from epiarena.models.parameters import read_parameters

PRIORS = ["uniform(1, 3)", "loguniform(0.01, 10)", "gamma(2, 1)", "normal(0, 1)", "integers(2, 9)"]
SPACE = read_parameters({f"p{number}": prior for number, prior in enumerate(PRIORS)}).space


def test_the_kernel_leaves_the_free_scale_as_the_space_does():
    free = np.tile(np.r_[-1e4, np.linspace(-40, 40, 99), 1e4], (len(SPACE), 1))
    theta, columns = np.empty(free.shape[::-1]), np.arange(len(SPACE))
    moved = wander(free, np.arange(101), np.ones(len(SPACE)), 1, SPACE.free_scale, columns, theta)
    np.testing.assert_allclose(theta, SPACE.from_free(moved.T), rtol=1e-13)


def test_each_particle_takes_a_normal_step_from_its_parent():
    rng, columns, sd = np.random.default_rng(0), np.array([1, 3]), np.array([0.1, 2.0])
    free, parents = 50 * rng.normal(size=(2, 5000)), rng.integers(5000, size=5000)
    theta = np.full((5000, len(SPACE)), np.nan)
    moved = wander(free, parents, sd, 1, SPACE.free_scale, columns, theta)
    assert stats.kstest(((moved - free[:, parents]) / sd[:, None]).ravel(), "norm").pvalue > 1e-4
    assert np.isnan(theta).all(axis=0).tolist() == [True, False, True, False, True]
