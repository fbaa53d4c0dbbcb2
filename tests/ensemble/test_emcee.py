import numpy as np
import pytest
from scipy import stats

from epiarena.methods.ensemble.diagnostics import ensemble_rhat_and_ess
from epiarena.methods.registry import find_method
from epiarena.methods.result import Target
from epiarena.models.errors import FitError, ModelError, UnsuitableError
from epiarena.models.priors import Gamma, Integers, Uniform
from epiarena.models.space import Space
from support.accuracy import assert_within_monte_carlo_error
from support.targets import Formula, shared

emcee = find_method("emcee")
BRIEF = {"ensembles": 2, "warmup": 20, "steps": 20}


def normal(start=None, ode=None):
    return Formula(lambda x, _: -(x[:, 0] ** 2) / 2, shared("x", start=start), ode=ode)


def counts_and_a_whole_number():
    """Two Poisson events under a gamma prior, and a binomial weight on an integer."""
    model = Formula(
        lambda x, _: 2 * np.log(x[:, 0]) - x[:, 0] + stats.binom.logpmf(x[:, 1], 6, 0.25),
        shared("rate", Gamma(2, 1)) + shared("size", Integers(0, 6), start=3),
    )
    return model, {"rate": (2, 1), "size": (1.5, np.sqrt(6 * 0.25 * 0.75))}


def test_draws_follow_a_known_posterior():
    model, answer = counts_and_a_whole_number()
    result = emcee.fit(model, {"steps": 400}, workers=1)
    assert_within_monte_carlo_error(result, answer)
    assert result.target is Target.POSTERIOR


def test_the_check_fails_without_the_jacobian(monkeypatch):
    monkeypatch.setattr(Space, "free_log_prior", lambda s, free: s.log_prior(s.from_free(free)))
    model = Formula(lambda x, _: 2 * np.log(x[:, 0]) - x[:, 0], shared("rate", Gamma(2, 1)))
    with pytest.raises(AssertionError, match="mean of rate"):
        result = emcee.fit(model, {"steps": 400, "warmup": 60}, workers=1)
        assert_within_monte_carlo_error(result, {"rate": (2, 1)})


def test_a_random_model_is_fitted_by_its_ode_and_says_so():
    ode = normal()
    ode.simulator = "the ODE"
    result = emcee.fit(normal(ode=ode), BRIEF)
    assert (result.target, result.simulator) == (Target.ODE_POSTERIOR, "the ODE")
    assert "its ODE was fitted" in result.warnings[0]


def test_one_seed_gives_one_answer_and_leaves_global_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    runs = [(1, 1), (1, 2), (2, 1)]
    one, two, other = (emcee.fit(normal(), BRIEF, seed=s, workers=w).draws for s, w in runs)
    assert np.array_equal(one, two)
    assert not np.array_equal(one, other)
    assert not np.array_equal(one[0], one[1])
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_walkers_that_share_a_start_spread_out():
    result = emcee.fit(normal(start=3.0), {"ensembles": 2, "warmup": 100, "steps": 100})
    assert result.draws.std() == pytest.approx(1, abs=0.2)


def test_walkers_start_only_where_the_data_are_possible():
    sliver = Formula(lambda x, _: np.where(abs(x) < 1, 0, -np.inf), shared("x"))
    assert (abs(emcee.fit(sliver, {**BRIEF, "warmup": 0}).draws) < 1).all()


def test_impossible_data_end_the_search_for_starts():
    with pytest.raises(FitError, match="impossible at all 2560 starting points"):
        emcee.fit(Formula(lambda x, _: np.full(len(x), -np.inf), shared("x")))


def trap():
    """An island 50 nats down and out of any move's reach, which holds a few of the starts."""

    def score(x, _):
        return np.select([abs(x) < 1, abs(x - 19) < 0.3], [0.0, -50.0], -np.inf)

    return Formula(score, shared("x", Uniform(-20, 20)))


def test_stranded_walkers_are_flagged():
    result = emcee.fit(trap(), {"warmup": 0, "steps": 20})
    assert not result.converged
    assert any("stayed stranded" in warning for warning in result.warnings)


def test_warm_up_rescues_stranded_walkers_and_says_so():
    result = emcee.fit(trap(), {"warmup": 10, "steps": 20})
    assert (abs(result.draws) < 1).all()
    assert any("restarted" in warning for warning in result.warnings)


def test_too_few_walkers_are_refused():
    model = Formula(None, [parameter for name in "abcd" for parameter in shared(name)])
    with pytest.raises(UnsuitableError, match="at least 8 walkers"):
        emcee.fit(model, {"walkers": 6})


@pytest.mark.parametrize(
    ("shape", "least", "most"),
    [
        pytest.param((4, 500, 16, 1), 25_000, 36_000, id="independent walkers"),
        pytest.param((4, 500, 1, 1), 1_600, 2_400, id="walkers in lockstep"),
        pytest.param((4, 1, 16, 1), 0, 10, id="frozen walkers"),
    ],
)
def test_ess_counts_what_the_walkers_are_worth(shape, least, most):
    rng = np.random.default_rng(0)
    draws = rng.normal(size=shape) + rng.normal(0, 1e-3, (4, 500, 16, 1))
    _, (ess,) = ensemble_rhat_and_ess(draws)
    assert least < ess < most


def test_rhat_notices_ensembles_of_different_widths():
    draws = np.random.default_rng(0).normal(size=(4, 200, 16, 1))
    draws[0] *= 1.5
    assert ensemble_rhat_and_ess(draws)[0] > 1.05


def test_a_nan_score_is_a_fault():
    with pytest.raises(ModelError, match="log-likelihood of y is nan at x ="):
        emcee.fit(Formula(lambda t, _: t * np.nan, shared("x")))
