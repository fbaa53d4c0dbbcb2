"""The ordering method on compartment models, against the forward algorithm."""

import types

import numba
import numpy as np
import pytest

import epiarena
from epiarena.methods.ordering.events import moves, walking
from epiarena.methods.registry import find_method
from epiarena.models.errors import FitError, ModelError, UnsuitableError
from epiarena.models.kernels.compiling import OPTIONS
from support import outbreaks
from support.accuracy import BOARDING_SCHOOL, EYAM, assert_within_monte_carlo_error
from support.outbreaks import POSTERIORS

BRIEF = {"chains": 2, "warmup": 16, "draws": 20}


def fit(model, settings=None, **options):
    return find_method("ordering").fit(model, settings, **options)


@pytest.mark.parametrize("outbreak", POSTERIORS)
def test_it_finds_the_exact_posterior(outbreak):
    result = fit(outbreak(), {"warmup": 200, "ess": 400})
    assert_within_monte_carlo_error(result, POSTERIORS[outbreak])


@pytest.mark.slow
@pytest.mark.parametrize("outbreak", POSTERIORS)
def test_the_recorded_posteriors_are_the_forward_algorithms(outbreak):
    for name, found in outbreaks.posterior_by_quadrature(outbreak()).items():
        assert found == pytest.approx(POSTERIORS[outbreak][name], abs=1e-3)


def test_it_fits_eyam_with_the_events_that_the_counts_fix():
    result = fit(epiarena.load("eyam").model, {"ess": 400})
    assert_within_monte_carlo_error(result, EYAM, least_ess=400)
    infections = 254 - 83
    assert (result.traces["events"] == infections + (7 + infections)).all()


def test_a_short_run_on_the_boarding_school_is_right_within_its_error():
    result = fit(epiarena.load("boarding-school").model, {"chains": 2, "warmup": 200, "draws": 800})
    assert_within_monte_carlo_error(result, BOARDING_SCHOOL, least_ess=50)


@pytest.mark.parametrize("proposal", ["warp", pytest.param("edit", marks=pytest.mark.slow)])
def test_the_check_fails_when_a_hastings_ratio_is_dropped(proposal, monkeypatch):
    sound = getattr(moves, proposal)

    @numba.njit(_nrt=False)
    def without_ratio(*arguments):
        return 0.0 if sound(*arguments) > -np.inf else -np.inf

    names = {**vars(moves), proposal: without_ratio}
    for name, function in [("_try", moves._try), ("carry_out", moves.carry_out.py_func)]:
        names[name] = numba.njit(
            types.FunctionType(function.__code__, names), _nrt=False, **OPTIONS
        )
    monkeypatch.setattr(walking, "carry_out", names["carry_out"])
    result = fit(outbreaks.exact_prevalence(), {"draws": 3000})
    with pytest.raises(AssertionError, match="is out by"):
        assert_within_monte_carlo_error(result, POSTERIORS[outbreaks.exact_prevalence], least_ess=0)


def test_a_seed_fixes_the_draws_on_any_number_of_workers():
    model = outbreaks.unknown_start()
    one, two, other = (fit(model, BRIEF, seed=s, workers=w) for s, w in [(1, 1), (1, 2), (2, 2)])
    assert one.draws.shape == (2, 20, 2)
    np.testing.assert_array_equal(one.draws, two.draws)
    assert not np.array_equal(one.draws, other.draws)


def test_a_run_that_is_too_short_says_so():
    result = fit(outbreaks.noisy_prevalence(), {**BRIEF, "warmup": 0})
    assert not result.converged
    assert any("effective draws" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("entries", "reason"),
    [
        ({"step": 0.1}, "set model.step to exact"),
        ({"dynamics": "ode"}, "it is an ODE"),
        ({"observation": "poisson(binomial(I, 0.5))"}, "further random variable"),
        (
            {
                "observation": "poisson(died)",
                "outcomes": {"died": {"of": "removal", "probability": 0.5, "delay": 1}},
            },
            "delayed outcomes",
        ),
    ],
)
def test_what_it_cannot_follow_is_refused_with_the_reason(entries, reason):
    model = outbreaks.sir(**{"observation": "poisson(I)", "values": [np.nan, 4, 8], **entries})
    with pytest.raises(UnsuitableError, match=reason):
        fit(model)


def test_impossible_data_are_named():
    with pytest.raises(FitError, match=r"no sequence of events .* y = 18 at time 2"):
        fit(outbreaks.sir("exact(I)", [2, 4, 18]), {"chains": 1})


def test_an_epidemic_with_too_many_events_is_turned_away():
    model = outbreaks.sir("poisson(I)", [2, 5e4], susceptible=10**5, rate="beta * 100")
    with pytest.raises(FitError, match="too many to put in order"):
        fit(model, {"chains": 1})


def test_a_negative_rate_is_a_fault_with_its_state():
    model = outbreaks.sir("poisson(I)", [1, 4, 8], rate="beta * (3.5 - I)")
    with pytest.raises(ModelError, match=r"(?s)rate of infection.*is negative.*I = 4.*beta = "):
        fit(model, BRIEF)
