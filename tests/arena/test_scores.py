from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from epiarena import Result, Target
from epiarena.judging.scores import PRIOR, SECOND_SAMPLE, accuracy, baselines, score
from epiarena.methods.result import Cost
from epiarena.methods.run import Stream
from support.known_answers import POSTERIOR_SD, Levels

UNITS = np.array([1e-6, 1e4])


def sample(standard, log_weights=None, **more):
    draws = standard.reshape(-1, *standard.shape[-2:]) * UNITS
    return Result(Target.POSTERIOR, ("beta", "gamma"), draws, log_weights, **more)


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2))


def scored(result):
    return accuracy(result, sample(normal(0, 20_000)), Stream(0))


def test_a_shift_has_its_known_scores_whatever_the_units():
    scores = scored(sample(normal(1, 10_000) + np.array([-1, 0])))
    expected = {"mean_error": -1, "sd_ratio": 1, "wasserstein": 1, "sampling_error": 0.012}
    assert scores.parameters["beta"] == pytest.approx(expected, abs=0.05)
    assert (scores.mean_error, scores.wasserstein) == pytest.approx((1, 0.5), abs=0.05)
    assert scores.classifier_accuracy == pytest.approx(stats.norm.cdf(0.5), abs=0.03)


def test_a_narrow_sample_has_its_known_scores():
    scores = scored(sample(normal(1, 10_000) * [1.1, 0.2]))
    assert scores.sd_ratio == pytest.approx(0.2, abs=0.01)
    distance = scores.parameters["gamma"]["wasserstein"]
    assert distance == pytest.approx(0.8 * np.sqrt(2 / np.pi), abs=0.02)


def test_only_the_classifier_sees_a_wrong_correlation():
    scores = scored(sample(normal(1, 10_000) @ np.linalg.cholesky([[1, 0.95], [0.95, 1]]).T))
    assert scores.wasserstein < 0.05 and scores.classifier_accuracy > 0.7


def test_weights_are_applied():
    wide = 2 * normal(1, 10_000) + 0.5
    log_weights = (((wide - 0.5) / 2) ** 2 - wide**2).sum(axis=1)[None] / 2
    weighted, unweighted = scored(sample(wide, log_weights)), scored(sample(wide))
    assert weighted.mean_error < 0.07 and weighted.wasserstein < 0.07
    assert weighted.classifier_accuracy < 0.54 < 0.7 < unweighted.classifier_accuracy


def resampled(seed):
    return sample(np.random.default_rng(seed).permutation(np.repeat(normal(seed, 50), 40, axis=0)))


def sticky(seed):
    return sample(np.repeat(normal(seed, 2, 25), 40, axis=1), rhat=np.ones(2))


def creeping(seed):
    path = signal.lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], normal(seed, 2, 1300), axis=1)
    return sample(path[:, 300:], rhat=np.ones(2))


@pytest.mark.parametrize("make", [resampled, sticky, creeping])
def test_repeated_and_correlated_draws_do_not_fool_the_classifier(make):
    # Each is worth some 50 draws, so one accuracy has an sd of about 0.03.
    accuracies = [scored(make(seed)).classifier_accuracy for seed in range(1, 5)]
    assert np.mean(accuracies) == pytest.approx(0.5, abs=0.06)


def test_many_parameters_do_not_fool_the_classifier():
    names, draws = tuple(map(str, range(100))), np.random.default_rng(0).normal(size=(2, 2000, 100))
    first, second = (Result(Target.POSTERIOR, names, half[None]) for half in draws)
    assert accuracy(first, second, Stream(0)).classifier_accuracy == pytest.approx(0.5, abs=0.035)


def test_whole_numbers_may_repeat():
    def counts(seed, mean):
        draws = np.random.default_rng(seed).poisson([mean, 0], (1, 4000, 2)).astype(float)
        return Result(Target.POSTERIOR, ("n", "certain"), draws)

    same, other = (accuracy(counts(1, mean), counts(0, 3), Stream(0)) for mean in (3, 6))
    assert same.classifier_accuracy == pytest.approx(0.5, abs=0.04)
    perfect = {"mean_error": 0, "sd_ratio": 1, "wasserstein": 0}
    assert perfect.items() <= same.parameters["certain"].items()
    assert other.classifier_accuracy > 0.72


def test_a_frozen_chain_is_scored_without_a_classifier():
    scores = scored(sample(np.ones((100, 2))))
    assert scores.sd_ratio < 1e-9 and scores.classifier_accuracy is None


def test_the_baselines_are_a_perfect_score_and_the_priors():
    reference = replace(sample(normal(0, 10)), draws=POSTERIOR_SD * normal(0, 1, 20_000))
    marks = baselines(reference, Levels().space, Stream(0))
    assert 0 < marks[SECOND_SAMPLE].wasserstein < 0.04
    assert marks[SECOND_SAMPLE].classifier_accuracy == pytest.approx(0.5, abs=0.035)
    assert marks[PRIOR].sd_ratio == pytest.approx(1 / POSTERIOR_SD, rel=0.04)


def test_efficiency_counts_the_fewest_effective_draws():
    result = sample(normal(1, 1000), ess=np.array([300.0, 100]), cost=Cost(7, cpu_seconds=4))
    scores = score(result, None, Stream(0))
    assert (scores.ess_per_cpu_second, scores.simulations, scores.mean_error) == (25, 7, None)
