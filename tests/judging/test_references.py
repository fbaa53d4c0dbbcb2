from dataclasses import replace

import numpy as np
import pytest

import epiarena
from epiarena import Result, Target
from epiarena.judging.predictions import predict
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
    assert comparison.reference is None and why in comparison.no_reference_reason
    assert not comparison.ranks and comparison.scores["narrow"].wasserstein is None


def test_an_unconverged_exact_answer_is_no_reference(toys, monkeypatch):
    def doubtful(*arguments):
        return replace(sample_levels(*arguments), converged=False)

    install_toys(monkeypatch, toy_method("exact", doubtful))
    assert epiarena.compare(Levels()).reference == "long sound"


def test_methods_within_noise_share_a_rank_and_unconverged_ones_have_none(toys):
    sizes = {"few": 150, "some": 1000, "many": 8000, "hopeless": 20}
    right = [toy_method(name, draws=draws) for name, draws in sizes.items()]
    for seed in range(3):
        ranks = epiarena.compare(
            Levels(), [*right, toy_method("off", shift=1), toy_method("far", shift=3)], seed=seed
        ).ranks
        assert ranks == {"few": 1, "some": 1, "many": 1, "off": 4, "far": 5}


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
