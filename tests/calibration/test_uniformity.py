"""The tests of uniformity hold their error rates, on ranks whose distribution is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epiarena import Result, Target
from epiarena.calibration.ranks import fractional_ranks, nearly_independent
from epiarena.calibration.uniformity import (
    examine,
    level_of_each_test,
    narrowing_noticed,
    simultaneous_band,
)


def conjugate_ranks(rng, datasets, parameters, scale):
    """Ranks among 100 draws of a standard normal posterior, with those of its log density."""
    points = rng.standard_normal((101, datasets, parameters))
    points[1:] *= scale
    quantities = np.concatenate([points, -np.sum(points**2, axis=2, keepdims=True)], axis=2)
    flat = quantities.reshape(101, -1)
    return fractional_ranks(flat[0], flat[1:], rng).reshape(datasets, -1)


def raises_alarm(ranks):
    level = level_of_each_test(ranks.shape[1])
    return any(examine(column, level).faults for column in ranks.T)


def alarm_rate(repeats, parameters, scale):
    rng = np.random.default_rng(1)
    runs = (conjugate_ranks(rng, 200, parameters, scale) for _ in range(repeats))
    return np.mean([raises_alarm(ranks) for ranks in runs])


@pytest.mark.parametrize("repeats", [1500, pytest.param(40_000, marks=pytest.mark.slow)])
def test_false_alarms_on_exact_draws_are_at_most_one_in_a_hundred(repeats):
    assert alarm_rate(repeats, 2, 1.0) <= stats.binom.ppf(0.99, repeats, 0.008) / repeats


@pytest.mark.parametrize(("parameters", "power"), [(1, 0.95), (2, 0.99)])
def test_a_quarter_too_narrow_is_caught(parameters, power):
    assert alarm_rate(300, parameters, 0.75) >= power


def test_the_band_is_left_as_often_as_it_says():
    band, rng = simultaneous_band(80, 0.1), np.random.default_rng(2)
    left = np.mean([not band.holds(ranks) for ranks in rng.random((10_000, 80))])
    assert 0.08 < left < 0.1 + 3 * 0.003


def test_the_band_sees_what_the_moments_miss():
    ranks = stats.norm.cdf(np.random.default_rng(3).choice([-1.0, 1.0], 200))
    assert examine(ranks, 0.001).faults == ("of the wrong shape",)


@pytest.mark.parametrize(
    ("mean", "sd", "fault"),
    [(0.5, 1, "too low"), (-0.5, 1, "too high"), (0, 1.5, "too narrow"), (0, 0.6, "too wide")],
)
def test_a_fault_is_named(mean, sd, fault):
    scores = np.random.default_rng(4).normal(mean, sd, 400)
    assert examine(stats.norm.cdf(scores), 0.001).faults == (fault,)


def test_the_stated_sensitivity_is_right():
    scale, rng = 1 - narrowing_noticed(50, 0.001), np.random.default_rng(5)
    runs = stats.norm.cdf(rng.normal(0, 1 / scale, (600, 50)))
    caught = np.mean(["too narrow" in examine(ranks, 0.001).faults for ranks in runs])
    assert caught == pytest.approx(0.9, abs=0.04)


@given(draws=st.integers(1, 30), values=st.integers(1, 5))
def test_ranks_are_uniform_however_few_or_tied_the_draws(draws, values):
    rng = np.random.default_rng(draws)
    points = rng.integers(values, size=(draws + 1, 2000))
    ranks = fractional_ranks(points[0], points[1:], rng)
    assert stats.kstest(ranks, "uniform").pvalue > 1e-5


def test_thinning_does_not_keep_meeting_one_walker():
    walkers = np.tile(np.arange(16.0), 500)[None, :, None]
    result = Result(Target.POSTERIOR, ("walker",), walkers, ess=np.array([1000.0]))
    assert len(np.unique(nearly_independent(result, np.random.default_rng(6)))) > 12
