"""The particle methods on declared models, against the exact answers."""

import json

import numpy as np
import pandas as pd
import pytest

import epiarena
from epiarena.cli import main
from epiarena.methods.registry import find_method
from epiarena.methods.runtime.journal import Journal
from support.accuracy import (
    BOARDING_SCHOOL,
    EYAM,
    LOG_EVIDENCES,
    LOG_LIKELIHOODS,
    MAXIMA,
    assert_accurate,
    assert_within_monte_carlo_error,
)

AT = ["--at", "beta=1.8", "--at", "gamma=0.5"]


def named(point):
    return dict(zip(("beta", "gamma"), point, strict=True))


def answer_to(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        main([*arguments, "--json"])
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("study", "point"),
    [
        *(("boarding-school", point) for point in LOG_LIKELIHOODS["boarding-school"]),
        *(pytest.param("eyam", point, marks=pytest.mark.slow) for point in LOG_LIKELIHOODS["eyam"]),
    ],
)
def test_the_filter_agrees_with_the_exact_likelihood(study, point):
    found = epiarena.loglik(study, "pfilter", named(point))
    assert abs(found.loglik - LOG_LIKELIHOODS[study][point]) < 4 * found.se < 4 * 0.05


def test_a_step_size_gives_pomps_likelihood_for_that_step():
    stepped = epiarena.load("boarding-school", {"model": {"step": 0.1}})
    found = epiarena.loglik(stepped, "pfilter", named((1.8, 0.5)))
    assert abs(found.loglik + 60.42) < 4 * np.hypot(found.se, 0.01) < 0.2


def test_collapses_on_exact_counts_leave_the_likelihood_unbiased():
    point = (0.0197, 3.218)
    found = epiarena.loglik("eyam", "pfilter", named(point), particles=1000, replicates=200)
    assert found.diagnostics["collapsed"] / 200 == pytest.approx(0.44, abs=4 * 0.035)
    assert abs(found.loglik - LOG_LIKELIHOODS["eyam"][point]) < 4 * found.se


def test_pmmh_matches_the_exact_posterior():
    result = epiarena.fit("boarding-school", "pmmh", seed=0)
    assert_accurate(result, BOARDING_SCHOOL)
    assert_within_monte_carlo_error(result, BOARDING_SCHOOL)
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("method", ["pmmh", "if2-pmmh"])
def test_our_samplers_match_the_exact_posterior_on_any_seed(method, seed):
    assert_accurate(epiarena.fit("boarding-school", method, seed=seed), BOARDING_SCHOOL)


@pytest.mark.slow
def test_pmmh_raises_its_particle_count_for_exact_counts():
    result = epiarena.fit("eyam", "pmmh")
    assert result.diagnostics["particles"] > 2000
    assert_accurate(result, EYAM)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["particles-pmmh", "particles-smc2"])
def test_the_particles_package_matches_the_exact_posterior(method):
    pytest.importorskip("particles")
    result = epiarena.fit("boarding-school", method, seed=1)
    assert_accurate(result, BOARDING_SCHOOL)
    if method == "particles-smc2":
        exact = LOG_EVIDENCES["boarding-school"]
        assert result.diagnostics["log_evidence"] == pytest.approx(exact, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("start", [None, (0.6, 0.15), (0.6, 1.4), (3.9, 0.15), (3.9, 1.4)])
def test_if2_reaches_the_exact_maximum_from_across_the_prior(start):
    experiment = epiarena.load("boarding-school")
    if start:
        priors = experiment.entries["parameters"]
        starts = {name: {"prior": priors[name], "start": at} for name, at in named(start).items()}
        experiment = experiment.edited({"parameters": starts, "methods": {"if2": {"starts": 2}}})
    estimate = epiarena.fit(experiment, "if2").estimate
    exact = epiarena.loglik("boarding-school", "exact", named(estimate)).loglik
    assert exact > MAXIMA["boarding-school"][1] - 0.1


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("pmmh", {"warmup": 20, "steps": 20}),
        ("if2", {"starts": 2, "iterations": 12, "particles": 32, "search_points": 16}),
    ],
)
def test_a_fit_is_the_same_on_two_workers_and_when_replayed(name, settings, tmp_path):
    method, model = find_method(name), epiarena.load("boarding-school").model

    def fit(workers, resume):
        with Journal(tmp_path / "journal", method.identity(model, settings, 1), resume) as journal:
            return method.fit(model, settings, seed=1, workers=workers, journal=journal).points

    alone = method.fit(model, settings, seed=1, workers=1).points
    assert np.array_equal(fit(2, resume=False), alone)
    assert np.array_equal(fit(1, resume=True), alone)


def test_pfilter_writes_histories_in_which_people_are_conserved(capsys, tmp_path):
    answer = answer_to(capsys, "pfilter", "boarding-school", *AT, "--out", "out")
    assert answer["loglik"] == pytest.approx(LOG_LIKELIHOODS["boarding-school"][1.8, 0.5], abs=0.2)
    histories = pd.read_csv(tmp_path / "out/trajectories.csv")
    assert set(histories.groupby(["run", "time"]).value.sum()) == {763}
    assert histories[histories.variable == "S"].groupby("run").value.diff().max() <= 0
    assert pd.read_csv(tmp_path / "out/conditional.csv").time[0] == "1978-01-22"


def test_profile_prints_an_interval_around_the_maximum(capsys):
    brief = ["--set", "if2.starts=1", "--set", "if2.iterations=10", "--set", "if2.particles=100"]
    arguments = ["--parameter", "gamma", "--between", "0.4", "0.63", "--points", "8", *brief]
    answer = answer_to(capsys, "profile", "boarding-school", *arguments)
    assert answer["interval"] == pytest.approx([0.440, 0.580], abs=0.02)
    assert len(answer["points"]) == 8
