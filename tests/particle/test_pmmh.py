import numpy as np
import pytest

from epiarena.methods.particle.posterior import chains
from epiarena.methods.particle.posterior.chains import (
    Kernel,
    Segment,
    advance,
    longest_rejection_run,
)
from epiarena.methods.particle.posterior.if2_pmmh import IF2_PMMH
from epiarena.methods.particle.posterior.pmmh import PMMH
from epiarena.methods.particle.posterior.sampling import sample
from epiarena.methods.particle.posterior.settings import ChainSettings
from epiarena.methods.particle.posterior.warmup import Tuned
from epiarena.methods.proposals import Proposal
from epiarena.methods.run import Run, Stream
from epiarena.models.errors import FitError, InputError
from epiarena.models.space import Space
from support.accuracy import assert_accurate, assert_within_monte_carlo_error
from support.hidden_states import counting_model, level_model, level_posterior

COUNTS = [0, 1, 0]
# gamma(2, 1) is conjugate to the counts. Its mass near zero makes the Jacobian matter.
RATE_POSTERIOR = {"rate": (3 / 4, np.sqrt(3) / 4)}
BRIEF = {"warmup": 30, "steps": 40}


@pytest.mark.parametrize("method", [PMMH, IF2_PMMH], ids=lambda method: method.name)
def test_the_defaults_match_the_kalman_filters_posterior(method):
    result = method.fit(level_model(), seed=1, workers=1)
    assert_accurate(result, level_posterior()[0])
    assert_within_monte_carlo_error(result, level_posterior()[0], least_ess=1000)
    assert result.converged and result.diagnostics["stop_reason"] == "ess"


def test_it_stays_exact_when_most_filters_collapse():
    result = PMMH.fit(counting_model(COUNTS), {"particles": 2, "ess": 400}, seed=1, workers=1)
    assert_within_monte_carlo_error(result, RATE_POSTERIOR)
    assert result.draws.min() > 0


def test_the_check_rejects_a_sampler_without_the_jacobian(monkeypatch):
    monkeypatch.setattr(Space, "free_log_prior", lambda s, free: s.log_prior(s.from_free(free)))
    result = PMMH.fit(counting_model(COUNTS), {"ess": 400}, seed=1, workers=1)
    with pytest.raises(AssertionError, match="out by"):
        assert_within_monte_carlo_error(result, RATE_POSTERIOR)


def test_a_given_random_walk_is_used_as_it_is():
    settings = {"proposal_sd": {"rate": 1.3}, "warmup": 30, "steps": 500, "particles": 30}
    result = PMMH.fit(counting_model(COUNTS), settings, seed=1, workers=1)
    assert result.diagnostics["independent_share"] == 0
    assert_within_monte_carlo_error(result, RATE_POSTERIOR)


def test_an_integer_parameter_gets_its_exact_posterior():
    result = PMMH.fit(counting_model([2], "integers(1, 4)"), {"ess": 400}, seed=1, workers=1)
    rates = np.arange(1, 5)
    chances = rates**2 * np.exp(-rates) / np.sum(rates**2 * np.exp(-rates))
    mean = chances @ rates
    assert set(result.draws.ravel()) == {1, 2, 3, 4}
    assert_within_monte_carlo_error(result, {"rate": (mean, np.sqrt(chances @ rates**2 - mean**2))})


def test_the_particle_count_rises_until_the_noise_is_bearable():
    counts = [38, 52, 45, 31, 47, 58, 40, 44]
    result = PMMH.fit(counting_model(counts, "uniform(1, 100)"), {"ess": 200}, seed=1, workers=1)
    assert result.diagnostics["particles"] > 200
    assert result.diagnostics["log_likelihood_sd"] < 1.2
    posterior = {"rate": ((sum(counts) + 1) / 8, np.sqrt(sum(counts) + 1) / 8)}
    assert_within_monte_carlo_error(result, posterior)


def test_the_accepted_estimate_and_the_kernel_stay_as_they_are():
    kernel = Kernel(5, Proposal(np.zeros(2), np.eye(2), 6), 0.5, 1.0)
    steps = advance(level_model(), Segment(np.zeros(2), -12.0, kernel, 200, Stream(1)))
    rejected = ~steps.accepted[1:]
    assert 0 < rejected.mean() < 1
    assert (np.diff(steps.log_likelihoods) == 0).tolist() == rejected.tolist()
    assert set(steps.strides) == {1.0}


def test_too_few_particles_are_reported_with_the_rejections_they_cause():
    settings = {"particles": 3, "warmup": 60, "max_steps": 200}
    result = PMMH.fit(counting_model([3, 5, 2, 4]), settings, seed=1, workers=1)
    warnings = " ".join(result.warnings)
    assert not result.converged
    assert f"rejected {result.diagnostics['longest_rejection_run']} proposals in a row" in warnings
    assert "Use at least" in warnings and "max_steps = 200" in warnings


def test_rejection_runs_are_counted_within_each_chain():
    assert longest_rejection_run(np.array([[1, 0, 1, 0, 0], [0, 0, 0, 1, 1]], bool)) == 3


def test_a_stranded_chain_is_flagged():
    kernel = Kernel(20, Proposal(np.zeros(2), 1e-3 * np.eye(2)), 0, 1.0)
    positions = np.array([[0.0, 2], [0, 2], [0, 2], [0, 40]]), np.full(4, -1e4)
    result = sample(Run(level_model(), 1), ChainSettings(steps=30), Tuned(positions, kernel))
    assert any("1 of the 4 chains stayed stranded" in warning for warning in result.warnings)


def test_impossible_data_end_the_search_with_the_reason():
    with pytest.raises(FitError, match="no particle could explain cases = 900 on 2020-03-02"):
        PMMH.fit(counting_model([1, 900], "uniform(0, 3)"))


def test_a_time_limit_stops_it_and_says_so(monkeypatch):
    monkeypatch.setattr(chains, "_SEGMENT_STEPS", 1)
    result = PMMH.fit(level_model(), {"max_seconds": 1e-9})
    assert result.diagnostics["stop_reason"] == "max_seconds" and not result.converged


@pytest.mark.parametrize("method", [PMMH, IF2_PMMH], ids=lambda method: method.name)
def test_one_seed_gives_the_same_draws_on_any_workers(method):
    one, two = (method.fit(level_model(), BRIEF, seed=3, workers=count) for count in (1, 2))
    assert np.array_equal(one.draws, two.draws)
    assert len(np.unique(one.draws[:, -1, 0])) == 4
    assert not np.array_equal(one.draws, method.fit(level_model(), BRIEF, seed=4).draws)


@pytest.mark.parametrize(
    ("sds", "message"), [({"drfit": 1}, "did you mean 'drift'"), ({"drift": 1}, "for origin")]
)
def test_a_proposal_must_name_exactly_the_fitted_parameters(sds, message):
    with pytest.raises(InputError, match=message):
        PMMH.fit(level_model(), {"proposal_sd": sds})
