import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import epiarena
from epiarena import Result, Target
from epiarena.judging.agreement import Moments
from epiarena.judging.predictions import predict
from epiarena.judging.ranking import ranks
from epiarena.judging.scores import Scores
from epiarena.methods.run import Stream
from support.known_answers import Levels, install_toys, sample_levels, toy_method


def standings(comparison):
    return {name: fit["standing"] for name, fit in comparison.to_json()["methods"].items()}


def like_narrow(name):
    return toy_method(name, target=Target.ODE_POSTERIOR, scale=0.21, shift=-1.1, draws=3000)


def test_a_long_run_stands_in_for_an_exact_answer_that_is_withheld(toys, monkeypatch):
    install_toys(monkeypatch, toy_method("exact", lambda *_: pytest.fail("it was not withheld")))
    comparison = epiarena.compare(Levels(), reference="sampler")
    assert comparison.reference == "long sound" and not comparison.failed
    assert "withheld. The reference is a long sound run" in comparison.verdict.headline
    assert standings(comparison) == {"sound": "agrees", "narrow": "too narrow"}
    assert comparison.scores["sound"].wasserstein > 0, "it was scored against its own draws"


def test_with_no_reference_fits_that_agree_are_still_flagged(toys):
    comparison = epiarena.compare(
        Levels(), ["narrow", like_narrow("twin"), "sound"], reference="none"
    )
    assert comparison.reference is None and not comparison.ranks
    assert standings(comparison) == {
        "narrow": "too narrow",
        "twin": "too narrow",
        "sound": "unscored",
    }
    assert [pair.agree for pair in comparison.pairs] == [True, False, False]
    assert "It agrees with twin" in str(comparison.verdict)


@pytest.mark.parametrize(
    "draws, why", [(50, "No exact sampler converged"), (200, "fewer than 400")]
)
def test_nothing_is_ranked_by_a_run_that_falls_short(toys, draws, why):
    methods = [toy_method("short", draws=draws), "narrow"]
    comparison = epiarena.compare(Levels(), methods, reference="sampler")
    assert comparison.reference is None and why in comparison.why_not_exact
    assert not comparison.ranks and comparison.scores["narrow"].wasserstein is None


def test_an_unconverged_exact_answer_is_no_reference(toys, monkeypatch):
    def doubtful(*arguments):
        return replace(sample_levels(*arguments), converged=False)

    install_toys(monkeypatch, toy_method("exact", doubtful))
    assert epiarena.compare(Levels()).reference == "long sound"


def test_methods_within_noise_share_their_ranks_and_unconverged_ones_have_none(toys):
    sizes = {"few": 150, "some": 1000, "many": 8000, "hopeless": 20}
    right = [toy_method(name, draws=draws) for name, draws in sizes.items()]
    for seed in range(3):
        found = epiarena.compare(
            Levels(), [*right, toy_method("off", shift=1), toy_method("far", shift=3)], seed=seed
        ).ranks
        assert found == dict.fromkeys(["few", "some", "many"], (1, 3)) | {
            "off": (4, 4),
            "far": (5, 5),
        }


@given(st.lists(st.tuples(st.floats(0, 2), st.floats(0, 0.3)), min_size=2, max_size=8))
def test_ranks_overlap_within_noise_and_differ_beyond_it(fits):
    reference = Result(Target.POSTERIOR, ("a",), np.zeros((1, 1, 1)), ess=np.array([np.inf]))
    scores = {
        place: Scores(wasserstein=distance, sampling_error=noise, converged_share=1)
        for place, (distance, noise) in enumerate(sorted(fits))
    }
    found = ranks(scores, reference)
    for (ahead, better), (behind, worse) in combinations(scores.items(), 2):
        noise = math.hypot(better.sampling_error, worse.sampling_error)
        if worse.wasserstein - better.wasserstein > 2.001 * noise:
            assert found[ahead].best < found[behind].best
            assert found[ahead].worst < found[behind].worst
        elif worse.wasserstein - better.wasserstein <= 1.999 * noise:
            assert found[behind].best <= found[ahead].worst


@pytest.mark.parametrize("parameters, tails", [(2, 100), (2, 7), (50, 100)])
def test_a_correct_sample_is_seldom_faulted_and_one_a_third_too_wide_nearly_always(
    parameters, tails
):
    rng, names = np.random.default_rng(0), tuple(map(str, range(parameters)))

    def moments(draws, scale=1.0):
        sample = scale * rng.standard_t(tails, (1, draws, parameters))
        return Moments.of(Result(Target.POSTERIOR, names, sample))

    reference = moments(20_000)
    # At a rate of 1%, over 9 of 300 has a chance of 1 in 1,000.
    assert sum(not moments(150).beside(reference).within_chance for _ in range(300)) <= 9
    assert sum(moments(600, 1.33).beside(reference).within_chance for _ in range(50)) <= 2


def test_a_gap_that_chance_could_explain_is_neither_a_match_nor_a_fault(toys):
    def wide(name, ess):
        def fit(*arguments):
            return replace(sample_levels(*arguments), ess=np.full(2, ess))

        return toy_method(name, fit, scale=1.2, draws=20_000)

    comparison = epiarena.compare(Levels(), [wide("short", 100), wide("long", 2000), "sound"])
    assert standings(comparison) == {"short": "unclear", "long": "differs", "sound": "agrees"}
    assert comparison.verdict.headline == (
        "The exact answer is matched by sound. It would take more draws to judge short. "
        "Do not rely on long here."
    )


def test_with_no_reference_an_approximation_that_stopped_too_soon_is_marked(toys):
    def prior(model, settings, run):
        theta = model.space.sample(run.stream.rng(), 2000)
        return epiarena.population_result(Target.ABC_POSTERIOR, model.space.names, theta)

    methods = [
        toy_method("idle", prior),
        toy_method("lost", target=Target.ABC_POSTERIOR, shift=8),
        toy_method("fair", target=Target.ABC_POSTERIOR),
    ]
    comparison = epiarena.compare(Levels(), methods, reference="none")
    assert standings(comparison) == {
        "idle": "near prior",
        "lost": "misses data",
        "fair": "unscored",
    }
    assert "Do not rely on lost or idle" in comparison.verdict.headline
    ends = stats.norm.cdf(comparison.results["fair"].quantile([0.1, 0.9]))
    assert comparison.scores["fair"].prior_kept == pytest.approx(
        np.diff(ends).mean() / 0.8, abs=0.02
    )


def test_sampling_error_is_told_from_the_error_of_the_target(toys):
    methods = [toy_method("noisy", draws=150), toy_method("biased", draws=8000, shift=0.15)]
    _, noisy, biased = epiarena.compare(Levels(), methods, repeats=8).scores.values()
    # Of the two parameters only one is shifted.
    assert biased.target_error == pytest.approx(0.15 / np.sqrt(2), abs=0.02)
    assert biased.sampling_error < 0.025 and noisy.target_error == 0
    assert noisy.sampling_error == pytest.approx(np.sqrt(1.5 / 150), rel=0.3)


def test_the_predictive_check_passes_the_truth_and_fails_a_wrong_fit():
    def p_value(seed, shift):
        model, truth = Levels(), np.array([[0.3, -1.0]])
        model.data.values[:] = model.simulate(truth, seed)[0]
        fit = Result(
            Target.MAXIMUM, model.space.names, estimate=truth[0] + shift, simulator="directly"
        )
        return predict(model, fit, Stream(seed)).p_value

    right = np.array([p_value(seed, 0) for seed in range(100)])
    assert abs(right.mean() - 0.5) < 4 * np.sqrt(1 / 12 / 100) and np.sum(right < 0.03) < 10
    assert max(p_value(seed, 2) for seed in range(10)) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("reference", ["sampler", "none"])
def test_every_fit_of_the_ode_is_too_narrow_for_the_boarding_school(reference):
    on_ode = ["emcee", "chimeric", "chimeric-exact"]
    methods = on_ode + ["pmmh"] * (reference == "none")
    comparison = epiarena.compare("boarding-school", methods, reference=reference, track=False)
    assert [standings(comparison)[name] for name in on_ode] == ["too narrow"] * 3
    assert all(pair.agree for pair in comparison.pairs if set(pair.methods) <= set(on_ode))
