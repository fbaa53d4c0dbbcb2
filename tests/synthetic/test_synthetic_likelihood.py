"""Where a linear summary is sufficient and Gaussian, synthetic likelihood is exact."""

from dataclasses import replace

import numpy as np
import pytest

import epiarena
from epiarena.methods.proposals import Proposal
from support.accuracy import BOARDING_SCHOOL, assert_within_monte_carlo_error, errors
from support.known_answers import Levels

METHOD = "synthetic-likelihood"
SETTINGS = {"rounds": 2, "points": 2000, "replicates": 100}


def conjugate_posterior(model):
    values = model.data.values
    precisions = 1 + np.sum(~np.isnan(values), axis=0)
    moments = zip(np.nansum(values, axis=0) / precisions, precisions**-0.5, strict=True)
    return dict(zip(model.space.names, moments, strict=True))


@pytest.mark.parametrize("names", [("beta",), ("beta", "gamma")])
def test_it_finds_the_conjugate_posterior_with_values_missing(names):
    model = Levels(names)
    values = model.data.values.copy()
    values[:5, 0] = np.nan
    model.data = replace(model.data, values=values)
    result = epiarena.fit(model, METHOD, SETTINGS)
    assert_within_monte_carlo_error(result, conjugate_posterior(model), least_ess=1000)
    assert result.target is epiarena.Target.APPROXIMATE
    assert "They are not" not in result.warnings[0]


def test_the_check_fails_without_the_importance_ratio(monkeypatch):
    monkeypatch.setattr(Proposal, "log_density", lambda self, points: np.zeros(len(points)))
    result = epiarena.fit(Levels(), METHOD, SETTINGS)
    with pytest.raises(AssertionError, match="is out by"):
        assert_within_monte_carlo_error(result, conjugate_posterior(Levels()))


def test_too_few_replicates_for_a_covariance_are_refused():
    with pytest.raises(epiarena.InputError, match="at least 13 replicates"):
        epiarena.fit(Levels(tuple("abcde")), METHOD, {"replicates": 5})


def test_skewed_summaries_are_reported():
    class Skewed(Levels):
        def simulate(self, theta, key, noise=True):
            jumps = np.random.default_rng(key + 1).random((len(theta), 1, 1)) < 0.1
            return super().simulate(theta, key) + 3 * jumps

    assert "They are not" in epiarena.fit(Skewed(("beta",)), METHOD, SETTINGS).warnings[0]


@pytest.mark.slow
def test_outbreaks_that_die_out_do_not_spoil_the_boarding_school_fit():
    result = epiarena.fit("boarding-school", METHOD)
    assert result.converged
    # Summaries lose information, so the most that can be asked is a wider answer around the truth.
    for mean_error, sd_error in errors(result, BOARDING_SCHOOL).values():
        assert sd_error > 0 and abs(mean_error) < 1 + sd_error


def test_an_ode_that_is_observed_exactly_is_refused():
    with pytest.raises(epiarena.InputError, match="does not suit: it is an ODE observed exactly"):
        epiarena.fit(epiarena.load("england", synthetic=True), METHOD)
