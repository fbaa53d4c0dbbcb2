import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import epiarena
from epiarena.methods.particle import likelihood
from epiarena.methods.particle.filtering import estimate_log_likelihoods, filters_of
from epiarena.methods.particle.likelihood import filter_likelihood
from epiarena.methods.particle.replicates import noise
from epiarena.methods.particle.resampling import resample
from epiarena.methods.run import Stream
from epiarena.methods.weights import jackknife_se, log_mean
from epiarena.models.custom.step import StepModel
from epiarena.models.errors import InputError, ModelError
from epiarena.models.threads import using_workers
from support.hidden_states import (
    JOLT,
    MEMORY,
    READINGS,
    counting_model,
    kalman,
    level_log_likelihood,
    level_model,
    many_regions,
)

POINT = np.array([0.4, 2.0])
AT = {"drift": 0.4, "origin": 2.0}
LOG_WEIGHTS = st.lists(st.floats(-900, 900) | st.just(-np.inf), min_size=1, max_size=40)


@settings(derandomize=True, deadline=None)
@given(LOG_WEIGHTS.filter(lambda values: max(values) > -np.inf), st.integers(0, 2**63 - 1))
def test_each_particle_leaves_its_share_of_offspring_rounded_up_or_down(log_weights, key):
    count, weights = len(log_weights), special.softmax(log_weights)
    parents, log_means, sizes = resample(np.array([log_weights]), count, key)
    offspring = np.bincount(parents, minlength=count)
    assert offspring.sum() == count
    assert np.abs(offspring - count * weights).max() < 1 + 1e-9
    assert not offspring[np.isneginf(log_weights)].any()
    assert log_means[0] == pytest.approx(special.logsumexp(log_weights) - np.log(count))
    assert sizes[0] == pytest.approx(1 / np.sum(weights**2))


def test_filters_side_by_side_keep_to_their_own_particles():
    log_densities = np.array([[0, 0, -np.inf, 0, 0, -np.inf], [0, 0, 0, -np.inf, 0, 0]])
    parents, log_means, _ = resample(log_densities, 2, 1)
    assert parents.tolist() == [0, 1, 4, 4]
    assert np.exp(log_means).tolist() == [1, 0, 0.5]


@pytest.mark.parametrize(
    ("model", "theta", "exact"),
    [
        (level_model(), POINT, level_log_likelihood(POINT)),
        (counting_model([1, 0, 2]), [1.5], stats.poisson.logpmf([1, 0, 2], 1.5).sum()),
    ],
)
def test_the_likelihood_of_three_particles_is_unbiased_and_its_log_is_not(model, theta, exact):
    points, rng = np.tile(theta, (60_000, 1)), np.random.default_rng(0)
    errors = estimate_log_likelihoods(filters_of(model), points, 3, rng) - exact
    assert abs(np.exp(errors).mean() - 1) < 4 * stats.sem(np.exp(errors)) < 0.05
    assert errors.mean() < -0.1


def test_points_in_one_batch_keep_their_own_parameters_when_others_collapse():
    rates, rng = np.array([[400.0], [1.0], [500.0], [3.0]]), np.random.default_rng(0)
    estimates = estimate_log_likelihoods(filters_of(counting_model([1, 2, 2])), rates, 10_000, rng)
    exact = stats.poisson.logpmf([1, 2, 2], rates).sum(axis=1)
    assert np.isneginf(estimates[[0, 2]]).all()
    assert estimates[[1, 3]] == pytest.approx(exact[[1, 3]], abs=0.15)


def test_it_runs_until_the_error_is_small_and_agrees_with_the_kalman_filter():
    far = np.array([-0.6, 0.0])
    found = filter_likelihood(level_model(), far, Stream(1), particles=50)
    assert found.diagnostics["replicates"] > 20
    assert abs(found.loglik - level_log_likelihood(far)) < 4 * found.se < 4 * 0.05


def test_a_spent_budget_is_reported(monkeypatch):
    monkeypatch.setattr(likelihood, "_MOST_SIMULATIONS", 300)
    found = filter_likelihood(level_model(), np.array([-0.6, 0.0]), Stream(1), particles=10)
    assert found.diagnostics["replicates"] == 30
    assert "budget ran out" in found.warnings[0]


def test_collapsed_replicates_count_as_zero():
    found = filter_likelihood(counting_model([1, 0, 2]), np.array([1.5]), Stream(1), 3, 4000)
    assert found.diagnostics["collapsed"] > 2000
    assert abs(found.loglik - stats.poisson.logpmf([1, 0, 2], 1.5).sum()) < 4 * found.se < 0.25
    assert "collapsed" in found.warnings[0]


def test_an_impossible_count_is_named():
    found = filter_likelihood(counting_model([1, 2, 400, 500]), np.array([1.5]), Stream(1), 200)
    assert found.loglik == -np.inf
    assert found.reason == "no particle could explain cases = 400 on 2020-03-03"


def coin_model(log_density):
    return StepModel(
        lambda p, particles, rng: {"heads": np.zeros(particles)},
        lambda p, state, row, rng: {"heads": rng.random(len(state["heads"])) < p["chance"]},
        lambda p, state, observed: log_density(state["heads"] == observed[:, None]),
        {"chance": "uniform(0, 1)"},
        pd.DataFrame({"first": [1, 1, 1], "second": [1, np.nan, 0]}),
    )


def test_counts_that_are_only_impossible_together_are_named_together():
    model = coin_model(lambda matches: np.where(matches, 0, -np.inf))
    found = filter_likelihood(model, np.array([0.5]), Stream(1), 100, 2)
    assert found.reason.endswith("together: first = 1 at time 2, second = 0 at time 2")


def test_a_nan_density_is_a_fault_and_not_a_collapse():
    model = many_regions(1)
    (part,) = filters_of(model)
    part.process.weigh = lambda states, *_: (states, np.array([[0.0, np.nan]]))
    with pytest.raises(ModelError, match=r"y\[0\] = .* at time 1 is nan, with drift = 0.4"):
        part.run(POINT[None], 2, np.random.default_rng(0))


def test_a_missing_value_adds_nothing_while_zero_is_a_count():
    found = filter_likelihood(level_model(), POINT, Stream(1), 5000, 10)
    conditional = found.tables["conditional"]
    assert (conditional.log_likelihood[2], conditional.ess[2]) == pytest.approx((0, 5000))
    assert conditional.log_likelihood.to_numpy() == pytest.approx(kalman(*POINT)[0], abs=0.02)
    assert conditional.log_likelihood.sum() == pytest.approx(found.loglik)


def test_independent_parts_are_averaged_one_by_one():
    model, theta = many_regions(12), np.append(0.5, np.zeros(12))
    found = filter_likelihood(model, theta, Stream(1))
    assert abs(found.loglik - model.log_likelihood(theta)) < 4 * found.se < 4 * 0.05
    assert found.tables["parts"].log_likelihood.sum() == pytest.approx(found.loglik)


def test_replicates_differ_and_do_not_depend_on_the_workers():
    def replicates(workers):
        with using_workers(workers):
            found = filter_likelihood(level_model(), POINT, Stream(1), 20_000, 8)
        return found.tables["replicates"].log_likelihood.tolist()

    assert replicates(1) == replicates(2)
    assert len(set(replicates(1))) == 8


def test_one_replicate_has_no_standard_error():
    found = filter_likelihood(level_model(), POINT, Stream(1), replicates=1)
    assert np.isfinite(found.loglik) and np.isnan(found.se)


@pytest.mark.parametrize("bad", [{"particles": 0}, {"replicates": -1}, {"variables": ["levle"]}])
def test_bad_settings_are_refused_by_name(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        epiarena.pfilter(epiarena.Experiment(model=level_model()), AT, **bad)


def test_the_jackknife_is_the_spread_of_leaving_one_out():
    values = np.array([-3.0, -np.inf, -1.5, -2.0, -700.0])
    left_out = [log_mean(np.delete(values, index)) for index in range(5)]
    assert jackknife_se(values) == pytest.approx(2 * np.std(left_out))


@pytest.mark.parametrize("sd", [0.3, 1.0, 1.5])
def test_noise_is_the_sd_of_normal_estimates(sd):
    estimates = np.random.default_rng(0).normal(-50, sd, (4, 5000))
    assert noise(estimates) == pytest.approx(sd, rel=0.05)


def smoothed(drift, origin):
    """The mean and covariance of the whole path given the readings, by Gaussian conditioning."""
    rows = np.arange(len(READINGS))
    carried = np.tril(MEMORY ** (rows[:, None] - rows))
    mean = origin * MEMORY ** (rows + 1) + drift * carried.sum(axis=1)
    covariance, seen = JOLT**2 * carried @ carried.T, ~np.isnan(READINGS)
    gain = covariance[:, seen] @ np.linalg.inv(covariance[seen][:, seen] + np.eye(seen.sum()))
    return mean + gain @ (READINGS - mean)[seen], covariance - gain @ covariance[seen]


def test_filtered_means_and_trajectories_match_the_kalman_filter_and_smoother():
    experiment = epiarena.Experiment(model=level_model())
    found = epiarena.pfilter(experiment, AT, particles=2000, replicates=20, trajectories=4000)
    assert found.tables["filtered"].value.to_numpy() == pytest.approx(kalman(*POINT)[1], abs=0.02)
    paths = found.tables["trajectories"].pivot(index="run", columns="time", values="value")
    mean, covariance = smoothed(*POINT)
    assert paths.mean().to_numpy() == pytest.approx(mean, abs=0.04)
    assert paths.cov().to_numpy() == pytest.approx(covariance, abs=0.04)


def test_state_tables_have_a_column_for_each_stratum():
    at = {"drift": 0.5, "origin0": 0, "origin1": 0}
    found = epiarena.pfilter(epiarena.Experiment(model=many_regions(2)), at, particles=100)
    assert list(found.tables["filtered"]) == ["time", "region", "variable", "value"]
    assert len(found.tables["trajectories"].drop_duplicates(["run", "time", "region"])) == 240
