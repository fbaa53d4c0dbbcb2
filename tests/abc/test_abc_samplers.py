"""Every sampler against a posterior that is summed exactly."""

import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import stats

from epiarena.methods.abc.mixing import islands
from epiarena.methods.registry import find_method
from epiarena.models.custom.simulator import SimulatorModel
from support.abc_toys import MANHATTAN, recovery_posterior, recovery_process, recovery_simulator
from support.accuracy import assert_within_monte_carlo_error, grid_posterior, moments

needs_abcpy = pytest.mark.skipif(not find_spec("abcpy"), reason="ABCpy is not installed")
OURS = ["abc-rejection", "abc-smc", "abc-pmc"]


def fit(method, model, seed=0, workers=1, **settings):
    return find_method(method).fit(model, settings, seed=seed, workers=workers)


def assert_weights_matter(result, reference):
    unweighted = replace(result, log_weights=None, ess=None)
    with pytest.raises(AssertionError, match="is out by"):
        assert_within_monte_carlo_error(unweighted, reference)


@pytest.mark.parametrize("model", [recovery_simulator, recovery_process])
@pytest.mark.parametrize("method", OURS)
def test_our_samplers_match_the_summed_posterior(method, model):
    result = fit(method, model(), distance=MANHATTAN, tolerance=1, particles=2000)
    assert result.converged
    assert (result.diagnostics["tolerance"], result.diagnostics["stop_reason"]) == (1, "tolerance")
    assert set(result.draws[0, :, 0]) <= set(range(5, 21))
    assert_within_monte_carlo_error(result, recovery_posterior(lambda d: d <= 1))
    if method == "abc-pmc":
        assert_weights_matter(result, recovery_posterior(lambda d: d <= 1))


@pytest.mark.parametrize("afresh", [False, True])
def test_smc_matches_the_data_exactly_by_moves_or_by_fresh_draws(afresh, monkeypatch):
    if not afresh:
        monkeypatch.setattr(islands, "FEW_PASS", 0)
    result = fit("abc-smc", recovery_simulator(), distance=MANHATTAN, tolerance=0, particles=1000)
    exact = recovery_posterior(lambda d: d == 0)
    assert result.converged and (result.log_weights is not None) == afresh
    assert_within_monte_carlo_error(result, exact)
    if afresh:
        assert_weights_matter(result, exact)


def test_smc_spends_its_last_simulations_on_the_least_tolerance_they_allow():
    def simulate(p, rng):
        return rng.normal(p["mu"], 1, (4, len(p["mu"]))).T

    data = np.array([1, 2, 3, 2])
    model = SimulatorModel(simulate, {"mu": "normal(0, 10)"}, data, batch=True)
    smc, rejection = (
        fit(method, model, distance={}, max_simulations=300_000, particles=1000)
        for method in ("abc-smc", "abc-rejection")
    )
    tolerance = smc.diagnostics["tolerance"]

    def log_density(mu):
        chance = stats.ncx2.logcdf(tolerance**2, 4, np.sum((data - mu) ** 2, axis=1))
        return chance + stats.norm.logpdf(mu[:, 0], 0, 10)

    exact = grid_posterior(["mu"], [np.linspace(-2, 6, 401)], log_density)
    assert smc.cost.simulations == 300_000
    assert tolerance < 0.8 * rejection.diagnostics["tolerance"]
    assert_within_monte_carlo_error(smc, exact)
    assert_weights_matter(smc, exact)


@needs_abcpy
@pytest.mark.parametrize("method", ["abcpy-rejection", "abcpy-pmc"])
def test_abcpy_samplers_match_the_summed_posterior(method):
    result = fit(method, recovery_simulator(), distance=MANHATTAN, tolerance=3, particles=150)
    assert result.diagnostics["tolerance"] == 3
    assert_within_monte_carlo_error(result, recovery_posterior(lambda d: d <= 3), least_ess=70)
    assert "float" not in vars(np)
    assert "glmnet" not in sys.modules or find_spec("glmnet")


@needs_abcpy
def test_abcpy_pmc_weighs_by_the_prior_over_its_proposal():
    priors = dict.fromkeys("abc", "normal(0, 1)")
    model = SimulatorModel(lambda p, rng: p["a"], priors, 0, batch=True)
    settings = {"distance": {}, "particles": 20, "percentile": 50}
    first = fit("abcpy-pmc", model, tolerance=100, **settings)
    halfway = 1.001 * np.median(abs(first.points[:, 0]))
    second = fit("abcpy-pmc", model, tolerance=halfway, **settings)
    assert second.diagnostics["generations"] == 2
    step = stats.multivariate_normal(cov=2 * np.cov(first.points.T))
    proposal = step.pdf(second.points[:, None] - first.points).mean(axis=1)
    expected = stats.norm.pdf(second.points).prod(axis=1) / proposal
    np.testing.assert_allclose(second.weights, expected / expected.sum(), rtol=1e-6)


@needs_abcpy
@pytest.mark.slow
def test_abcpy_pmc_needs_its_weights():
    settings = {"distance": MANHATTAN, "tolerance": 2, "particles": 500, "percentile": 5}
    result = fit("abcpy-pmc", recovery_simulator(), **settings)
    assert_within_monte_carlo_error(result, recovery_posterior(lambda d: d <= 2))
    assert_weights_matter(result, recovery_posterior(lambda d: d <= 2))


@pytest.mark.parametrize("method", ["abc-smc", "abc-pmc"])
def test_sequential_samplers_honour_the_gaussian_kernel(method):
    settings = {"distance": MANHATTAN, "tolerance": 1, "kernel": "gaussian", "particles": 1500}
    result = fit(method, recovery_simulator(), **settings)
    assert_within_monte_carlo_error(result, recovery_posterior(lambda d: np.exp(-(d**2) / 2)))


def ridge():
    """Only the product is known, so the posterior is a thin hyperbola, with a ∝ 1 / a."""
    priors = {"a": "uniform(0, 10)", "b": "uniform(0, 10)"}
    return SimulatorModel(lambda p, rng: p["a"] * p["b"], priors, 4, batch=True)


def test_smc_follows_a_thin_curved_ridge():
    result = fit("abc-smc", ridge(), distance={}, tolerance=0.01)
    exact = stats.loguniform(0.4, 10)
    assert result.converged
    assert_within_monte_carlo_error(result, dict.fromkeys("ab", (exact.mean(), exact.std())))


def test_smc_weighs_two_distant_modes():
    model = SimulatorModel(lambda p, rng: p["x"] ** 2, {"x": "normal(0.3, 1)"}, 4, batch=True)
    result = fit("abc-smc", model, distance={}, tolerance=0.01)
    reference = grid_posterior(["x"], [[-2.0, 2.0]], lambda x: stats.norm.logpdf(x[:, 0], 0.3))
    assert result.converged
    assert_within_monte_carlo_error(result, reference)


@pytest.mark.parametrize("method", ["abc-smc", "abc-pmc"])
def test_parameters_may_differ_by_many_orders_of_magnitude(method):
    priors = {"tiny": "loguniform(1e-14, 1e-8)", "huge": "gamma(3, 1e-12)", "fixed": 1}
    model = SimulatorModel(
        lambda p, rng: np.column_stack([np.log10(p["tiny"]), p["huge"] / 1e12]),
        priors,
        [-11, 2],
        batch=True,
    )
    result = fit(method, model, distance={"norm": "maximum"}, tolerance=0.3, particles=1000)
    tiny, huge = stats.loguniform(10**-11.3, 10**-10.7), np.linspace(1.7e12, 2.3e12, 2001)
    reference = grid_posterior(["huge"], [huge], lambda x: stats.gamma.logpdf(x[:, 0] / 1e12, 3))
    assert result.names == ("tiny", "huge") and not result.warnings
    assert_within_monte_carlo_error(result, reference | {"tiny": (tiny.mean(), tiny.std())})


def test_the_papers_redraw_is_biased_and_says_so():
    priors = {"x": "uniform(0, 1)"}
    model = SimulatorModel(lambda p, rng: rng.random(len(p["x"])), priors, 0, batch=True)
    settings = {"distance": {}, "percentiles": [50], "particles": 5000}
    prior = {"x": (0.5, 12**-0.5)}
    assert_within_monte_carlo_error(fit("abc-pmc", model, **settings), prior)
    biased = fit("abc-pmc", model, same_parent=True, **settings)
    assert "biased" in biased.warnings[0]
    assert moments(biased)["x"].sd > prior["x"][1]


@pytest.mark.parametrize("method", [*OURS, pytest.param("abcpy-pmc", marks=needs_abcpy)])
def test_a_seed_gives_the_same_draws_on_any_number_of_workers(method):
    settings = {"max_simulations": 500 if "abcpy" in method else 10_000, "particles": 40}
    one, two = (fit(method, recovery_process(), 3, workers, **settings) for workers in (1, 2))
    np.testing.assert_array_equal(one.draws, two.draws)
    assert not np.array_equal(one.draws, fit(method, recovery_process(), 4, **settings).draws)


@pytest.mark.slow
def test_the_effective_size_that_smc_claims_matches_its_spread_over_seeds():
    exact, scores = recovery_posterior(lambda d: d <= 0), []
    for seed in range(30):
        settings = {"distance": MANHATTAN, "tolerance": 0, "particles": 250}
        found = moments(fit("abc-smc", recovery_simulator(), seed, **settings))["p"]
        scores.append((found.mean - exact["p"][0]) / exact["p"][1] * np.sqrt(found.ess))
    assert stats.chi2.ppf(0.001, 30) < np.sum(np.square(scores)) < stats.chi2.ppf(0.999, 30)
