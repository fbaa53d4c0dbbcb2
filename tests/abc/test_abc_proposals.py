"""The proposals of the sequential samplers, and the weights that go with them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import softmax

import epiarena
from epiarena.methods.abc import pmc
from epiarena.methods.abc.coordinates import Coordinates
from epiarena.methods.abc.fit import Fit
from epiarena.methods.abc.mixing.renewal import Fresh
from epiarena.methods.abc.mixing.straightening import Straightening
from epiarena.methods.abc.particles import Particles, prior_points, theta_of
from epiarena.methods.abc.perturbation import Perturbation
from epiarena.methods.proposals import fit_proposal
from epiarena.methods.run import Run
from epiarena.models.errors import FitError

PRIORS = [
    "uniform(-3, 5)",
    "loguniform(1e-9, 1e-3)",
    "gamma(3, 1e-6)",
    "beta(2, 5)",
    "normal(-40, 2)",
    "integers(0, 6)",
]


def space_of(priors):
    named = {f"x{index}": prior for index, prior in enumerate(priors)}
    return epiarena.SimulatorModel(lambda p, rng: 0, named, 0).space


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PRIORS), min_size=1, max_size=3))
def test_fresh_draws_weigh_up_to_the_prior_whatever_they_were_fitted_to(priors):
    space, rng = space_of(priors), np.random.default_rng(0)
    population = prior_points(space, rng, 400)
    skewed = population[np.argsort(population[:, 0])][rng.triangular(0, 0, 400, 400).astype(int)]
    fresh = Fresh(Straightening(Coordinates(space), skewed), width=1.3)
    points = fresh(rng, 5000)
    weights = softmax(fresh.log_importance(points))

    direct = space.sample(rng, 50_000)
    median = np.median(direct, axis=0)
    found, expected = weights @ (theta_of(space, points) < median), np.mean(direct < median, axis=0)
    assert np.abs(found - expected).max() < 4 * 0.5 * np.sqrt(np.sum(weights**2) + 1 / len(direct))


def test_a_proposal_that_never_lands_inside_the_prior_is_given_up():
    space, rng = space_of(["uniform(0, 1)"] * 4), np.random.default_rng(0)
    parents = space.sample(rng, 50)
    step = fit_proposal(parents).widened(1e6)
    with pytest.raises(FitError, match="inside the prior's bounds"):
        Perturbation(Coordinates(space), parents, np.zeros(50), step, False)(rng, 1)


def test_weights_too_large_to_hold_still_reach_summaries_and_simulations():
    model = epiarena.SimulatorModel(lambda p, rng: p["x"], {"x": "uniform(0, 1)"}, 0.5, batch=True)
    result = epiarena.fit(model, "abc-pmc", {"percentiles": [50], "particles": 100})
    heaviest = result.draws[0, 0, 0]
    result = replace(result, log_weights=np.r_[5000.0, np.full(99, 4000.0)][None])
    assert result.mean()["x"] == heaviest
    assert (result.quantile([0.025, 0.975]) == heaviest).all(axis=None)
    assert set(epiarena.simulate(model, result, runs=20)["value"]) == {heaviest}


def test_a_proposal_keeps_to_the_ridge_when_one_weight_dominates():
    priors = dict.fromkeys("abcde", "normal(0, 1)")
    model, rng = epiarena.SimulatorModel(lambda p, rng: 0, priors, 0), np.random.default_rng(0)
    fit = Fit(model, pmc.Settings(distance={}), Run(model, 0))
    ridge = rng.normal(size=(500, 1)) + 0.01 * rng.normal(size=(500, 5))
    particles = Particles(ridge, np.zeros(500), np.empty((500, 0)))
    proposal = pmc._perturbation(fit, particles, np.r_[7.0, np.zeros(499)], same_parent=False)
    assert np.ptp(proposal(rng, 1000), axis=1).max() < 0.2


def test_weights_that_are_heaviest_in_the_tails_get_the_size_that_their_means_show():
    rng, results = np.random.default_rng(0), []
    for _ in range(300):
        theta = rng.normal(0, [0.85, 1], (1000, 2))
        log_weights = theta[:, 0] ** 2 * (0.85**-2 - 1) / 2
        target = epiarena.Target.POSTERIOR
        results.append(epiarena.population_result(target, ("a", "b"), theta, log_weights))
    shown = 1 / np.mean([(result.weights @ result.points) ** 2 for result in results], axis=0)
    claimed = np.mean([result.ess for result in results], axis=0)
    assert claimed == pytest.approx(shown, rel=3 * np.sqrt(2 / len(results)))
    kish = np.mean([1 / np.sum(result.weights**2) for result in results])
    assert kish > (1 + 3 * np.sqrt(2 / len(results))) * shown[0]
