import numpy as np
import pytest
from scipy import optimize

from epiarena import StepModel
from epiarena.methods.particle.maximum.if2 import IF2
from epiarena.methods.particle.maximum.settings import If2Settings, schedule_of
from epiarena.methods.particle.replicates import evaluate
from epiarena.methods.particle.swarm import Schedule, iterate
from epiarena.methods.result import Target
from epiarena.methods.run import Run, Stream
from epiarena.models.errors import FitError, InputError
from support.hidden_states import (
    PRIORS,
    Regions,
    counting_model,
    level_log_likelihood,
    level_model,
    many_regions,
)

BRIEF = {"starts": 2, "iterations": 12, "particles": 50}


def maximum(log_likelihood, size):
    return -optimize.minimize(lambda theta: -log_likelihood(theta), np.zeros(size)).fun


def sum_model(precision):
    """Four readings of a + b."""
    return StepModel(
        lambda p, particles, rng: {"level": np.zeros(particles)},
        lambda p, state, row, rng: {"level": p["a"] + p["b"] + 0 * state["level"]},
        lambda p, state, observed: -precision * ((observed - state["level"]) ** 2) / 2,
        {"a": "normal(0, 5)", "b": "normal(0, 5)"},
        np.ones(4),
    )


@pytest.fixture(scope="module")
def fitted():
    return IF2.fit(level_model(), seed=1, workers=1)


def test_every_start_climbs_to_the_kalman_filters_maximum(fitted):
    ends = fitted.tables["ends"][["drift", "origin"]].to_numpy()
    assert fitted.target is Target.MAXIMUM and fitted.converged
    assert level_log_likelihood(ends).min() > maximum(level_log_likelihood, 2) - 0.1


def test_starts_are_ranked_and_reported_by_plain_filters():
    settings = {"perturbation": 1.0, "cooling": 1.0, "iterations": 12}
    result = IF2.fit(level_model(), settings, seed=1, workers=1)
    ends, reported = result.tables["ends"], result.diagnostics["log_likelihood"]
    exact = level_log_likelihood(result.estimate)
    assert abs(reported - exact) < 4 * result.diagnostics["log_likelihood_se"] < 0.1
    assert result.traces["perturbed_log_likelihood"][:, -1].max() < exact - 1
    assert ends.log_likelihood.is_monotonic_decreasing
    assert ends.loc[0, ["drift", "origin"]].tolist() == result.estimate.tolist()


def test_the_prior_density_and_the_jacobian_are_left_out():
    result = IF2.fit(counting_model([0, 1, 0, 2], "gamma(30, 10)"), seed=1, workers=1)
    assert result.estimate == pytest.approx([0.75], abs=0.08)


def test_perturbations_shrink_to_a_likelihood_far_narrower_than_the_prior():
    vague = {"drift": "normal(0, 300)", "origin": "normal(0, 300)"}
    result = IF2.fit(level_model(parameters=vague), seed=1, workers=1)
    assert level_log_likelihood(result.estimate) > maximum(level_log_likelihood, 2) - 0.1


def test_shared_and_regional_parameters_are_found_where_one_joint_filter_fails():
    model, settings = many_regions(10), {"search_points": 32, "starts": 2, "particles": 200}
    best = maximum(model.log_likelihood, 11)
    apart, joint = (
        best - model.log_likelihood(IF2.fit(model, {**settings, "joint": j}, workers=1).estimate)
        for j in (False, True)
    )
    assert apart < 0.3 and joint > 3 * apart


def test_starting_parameters_are_perturbed_once_a_pass_and_all_are_cooled():
    unobserved = Regions(np.full((9, 1), np.nan))
    schedule = Schedule(2, 20_000, np.full(2, 0.1), np.zeros(2, bool), cooling=0.5, joint=False)
    (flown,) = iterate(Run(unobserved, 1), np.zeros((1, 2)), schedule, Stream(1))
    variances = (0.1 * 0.5 ** (np.arange(1, 19) / 9)) ** 2
    expected = [variances.sum(), variances[[0, 9]].sum()]
    assert flown.swarm.free.var(axis=1) == pytest.approx(expected, rel=0.04)


def test_the_search_covers_the_start_box_and_if2_may_leave_it():
    parameters = {**PRIORS, "drift": {"prior": "normal(0, 5)", "start": "uniform(-2, -1)"}}
    result = IF2.fit(level_model(parameters=parameters), {"starts": 2}, seed=1, workers=1)
    searched = np.histogram(result.tables["search"].drift, bins=8, range=(-2, -1))[0]
    assert searched.tolist() == [16] * 8
    assert level_log_likelihood(result.estimate) > maximum(level_log_likelihood, 2) - 0.1


def test_a_maximum_beyond_the_support_is_reported():
    model = counting_model([3, 2, 4, 3] * 10, "uniform(0, 1)")
    result = IF2.fit(model, {"starts": 2}, seed=1, workers=1)
    assert 0.99 < result.estimate[0] <= 1
    assert any("rate is at a bound" in warning for warning in result.warnings)


def test_a_swarm_carries_on_past_a_row_that_no_particle_explains():
    schedule = Schedule(20, 300, np.full(1, 0.2), np.zeros(1, bool), cooling=0.95, joint=False)
    run = Run(counting_model([30, 3, 20, 22, 19, 500, 21]), 1)
    (flown,) = iterate(run, np.log([[4.0]]), schedule, Stream(1))
    assert np.isneginf(flown.log_likelihoods).all()
    assert 12 < np.exp(flown.means[-1, 0]) < 30


def test_rows_that_no_particle_explains_still_lead_the_swarm_towards_them():
    schedule = Schedule(15, 100, np.full(1, 0.1), np.zeros(1, bool), cooling=0.95, joint=False)
    model = StepModel(
        lambda p, particles, rng: {"events": np.zeros(particles)},
        lambda p, state, row, rng: {"events": rng.poisson(p["rate"], len(state["events"]))},
        lambda p, state, observed: np.where(state["events"] == observed, 0, -np.inf),
        {"rate": "gamma(2, 1)"},
        np.array([100.0] * 6),
        measure=lambda p, state, rng: state["events"],
    )
    (flown,) = iterate(Run(model, 1), np.log([[4.0]]), schedule, Stream(1))
    assert np.isneginf(flown.log_likelihoods[0])
    assert np.exp(flown.means[-1, 0]) == pytest.approx(100, rel=0.15)


def test_a_parameter_named_in_once_is_perturbed_once_a_pass():
    model = sum_model(precision=0)
    settings = {"perturbation": 0.1, "cooling": 1, "particles": 20_000, "iterations": 1}
    settings["once"] = ["a"]
    schedule = schedule_of(model, If2Settings(**settings), 1)
    (flown,) = iterate(Run(model, 1), np.zeros((1, 2)), schedule, Stream(1))
    assert flown.swarm.free.var(axis=1) == pytest.approx([0.1**2, 4 * 0.1**2], rel=0.04)
    with pytest.raises(InputError, match="once has an unknown parameter 'drft'"):
        IF2.fit(model, {"once": ["drft"]}, seed=1)


def test_polishing_finishes_a_climb_that_was_cut_short():
    settings = {"search_points": 4, "starts": 1, "iterations": 2, "perturbation": 0.01}
    rough, polished = (
        IF2.fit(level_model(), settings | {"polish": rounds}, seed=1, workers=1)
        for rounds in (0, 8)
    )
    top = maximum(level_log_likelihood, 2)
    assert level_log_likelihood(rough.estimate) < top - 1
    assert level_log_likelihood(polished.estimate) > top - 0.02


def test_polished_ends_confirm_one_another_and_rough_ones_do_not():
    settings = {"search_points": 4, "starts": 3, "iterations": 2, "perturbation": 0.01}
    result = IF2.fit(level_model(), settings | {"polish": 12}, seed=1, workers=1)
    heights = level_log_likelihood(result.tables["ends"][list(result.names)].to_numpy())
    falls = maximum(level_log_likelihood, 2) - heights
    assert falls[:2].max() < 0.02 and falls[2] > 2
    assert result.converged and result.diagnostics["starts_agreeing"] == 2


def test_a_ridge_is_reported_and_a_peak_is_not(fitted):
    model = sum_model(precision=1)
    for settings in (BRIEF | {"starts": 5}, BRIEF | {"starts": 1, "polish": 5}):
        warnings = IF2.fit(model, settings, seed=1, workers=1).warnings
        assert any("a ridge: other values of a, b" in warning for warning in warnings)
    assert not fitted.warnings


def test_the_tables_hold_each_stage(fitted):
    iterations = fitted.tables["iterations"]
    best_searched = fitted.tables["search"].nlargest(6, "log_likelihood").drift.to_numpy()
    assert iterations[iterations.iteration == 0].drift.to_numpy() == pytest.approx(best_searched)
    assert len(iterations) == 6 * 61
    assert fitted.traces["perturbed_log_likelihood"].shape == (6, 60)


def test_one_seed_gives_the_same_estimate_on_any_workers():
    one, two = (IF2.fit(many_regions(2), BRIEF, seed=3, workers=count) for count in (1, 2))
    assert one.tables["ends"].equals(two.tables["ends"])


def test_a_misspelt_perturbation_is_refused():
    with pytest.raises(InputError, match="did you mean 'origin'"):
        IF2.fit(level_model(), {"perturbation": {"orgin": 0.1}})


@pytest.mark.parametrize(("needed", "survives"), [(100, True), (1000, False)])
def test_ends_at_which_every_filter_collapses_get_more_particles(monkeypatch, needed, survives):
    def fragile(run, theta, particles, *more):
        heights, errors = evaluate(run, theta, particles, *more)
        return np.where(particles < needed, -np.inf, heights), errors

    monkeypatch.setattr("epiarena.methods.particle.maximum.climbing.evaluate", fragile)
    settings = BRIEF | {"evaluation_particles": 10}
    if survives:
        assert np.isfinite(IF2.fit(sum_model(1), settings).diagnostics["log_likelihood"])
    else:
        with pytest.raises(FitError, match="every filter of 160 particles collapsed"):
            IF2.fit(sum_model(1), settings)
