import numpy as np
import pytest

from epiarena.methods.abc.rejection import ABC_REJECTION
from epiarena.models.errors import InputError
from support.abc_toys import MANHATTAN, recovery_posterior, recovery_process, recovery_simulator
from support.accuracy import assert_within_monte_carlo_error


@pytest.mark.parametrize("model", [recovery_simulator, recovery_process])
def test_the_gaussian_kernel_gives_its_own_posterior(model):
    settings = {"distance": MANHATTAN, "tolerance": 2, "kernel": "gaussian", "particles": 4000}
    result = ABC_REJECTION.fit(model(), settings)
    assert_within_monte_carlo_error(result, recovery_posterior(lambda d: np.exp(-(d**2) / 8)))
    with pytest.raises(AssertionError):
        assert_within_monte_carlo_error(result, recovery_posterior(lambda d: d <= 2))


@pytest.mark.parametrize("model", [recovery_simulator, recovery_process])
def test_the_best_share_keeps_ties_and_reports_its_tolerance(model):
    settings = {"distance": MANHATTAN, "share": 0.05, "max_simulations": 30_000}
    result = ABC_REJECTION.fit(model(), settings)
    tolerance = result.diagnostics["tolerance"]
    assert result.cost.simulations == 30_000
    assert result.draws.shape[1] >= 1500
    assert_within_monte_carlo_error(result, recovery_posterior(lambda d: d <= tolerance))


def test_a_tolerance_and_a_share_are_refused_together():
    with pytest.raises(InputError, match="not both"):
        ABC_REJECTION.fit(recovery_simulator(), {"tolerance": 1, "share": 0.1})
