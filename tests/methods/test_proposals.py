import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiarena.methods.proposals import accepts, fit_proposal
from epiarena.models.errors import ModelError

COVARIANCE = np.array([[4.0, 1.2], [1.2, 1.0]])


def cloud(count=4000):
    return np.random.default_rng(0).multivariate_normal([1, -2], COVARIANCE, count)


def test_a_worse_proposal_is_accepted_at_its_density_ratio():
    uniform = (np.arange(1000) + 0.5) / 1000
    assert accepts(np.log(0.3) - 5, -5.0, uniform).sum() == 300


def test_impossible_points_are_never_entered_and_always_left():
    proposed, current = np.array([-np.inf, -np.inf, -1e9]), np.array([0, -np.inf, -np.inf])
    assert accepts(proposed, current, 0.0).tolist() == [False, False, True]


def test_nan_is_a_fault_and_not_a_rejection():
    with pytest.raises(ModelError, match="NaN"):
        accepts(np.nan, 0.0, 0.5)


def test_the_fit_has_the_weighted_moments():
    points = cloud()
    proposal = fit_proposal(points, points[:, 1] - 800)
    weights = np.exp(points[:, 1])
    assert proposal.mean == pytest.approx(np.average(points, axis=0, weights=weights))
    assert proposal.covariance == pytest.approx(np.cov(points.T, aweights=weights, ddof=0))
    assert not proposal.regularised


@pytest.mark.parametrize("degrees", [5, np.inf])
def test_density_and_draws_are_those_of_scipy(degrees):
    proposal = fit_proposal(cloud(), degrees=degrees)
    draws = proposal.sample(np.random.default_rng(1), 5000)
    reference = stats.multivariate_t(proposal.mean, proposal.covariance, degrees)
    assert proposal.log_density(draws) == pytest.approx(reference.logpdf(draws))
    assert stats.kstest(proposal.whiten(draws)[:, 1], stats.t(degrees).cdf).pvalue > 1e-4


def test_scales_may_differ_by_many_orders_of_magnitude():
    scales = np.array([1e-14, 1e14])
    proposal = fit_proposal(cloud() * scales)
    assert not proposal.regularised
    assert proposal.root / scales[:, None] == pytest.approx(fit_proposal(cloud()).root)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(1, 3), st.integers(3, 6), st.floats(0, 2000))
def test_a_degenerate_population_still_moves_in_every_direction(distinct, size, steepness):
    points = np.random.default_rng(size).normal(size=(distinct, size)).repeat(10, axis=0)
    proposal = fit_proposal(points, -steepness * np.arange(len(points)))
    assert proposal.regularised
    assert np.linalg.svd(proposal.root, compute_uv=False).min() > 1e-3
    assert np.isfinite(proposal.log_density(points)).all()
