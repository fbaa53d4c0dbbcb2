"""The forward algorithm against dense matrices that drop nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiarena.methods.exact.budget import Budget
from epiarena.methods.exact.forward import Forward
from epiarena.methods.exact.likelihood import exact_likelihood
from epiarena.methods.run import Stream
from epiarena.models.errors import ModelError, UnsuitableError
from epiarena.models.priors import Uniform
from support.chains import Toy, dense_log_likelihood

PRIORS = {"a": Uniform(0.1, 4), "b": Uniform(0.1, 4)}
SIR = [[-1, 1], [0, -1]]


def poisson(column, background=0.1):
    return lambda x, theta, y: [stats.poisson.logpmf(y[0], x[column] + background)]


def exactly(*columns):
    return lambda x, theta, y: [np.log(1.0 * (x[c] == y[i])) for i, c in enumerate(columns)]


def infections(x, theta, time):
    return [theta[0] * x[0] * x[1] / 10, theta[1] * x[1]]


def outbreak(values=(3, 5, np.nan, 1), start=(9, 1), densities=None, **more):
    times = np.arange(1, len(values) + 1) * 0.7
    return Toy(PRIORS, start, SIR, infections, densities or poisson(1), times, values, **more)


def immigration(values=(2, 7, 3), **more):
    def rates(x, theta, time):
        return [theta[0], theta[1] * x[0], 0.3 * x[0]]

    return Toy(PRIORS, (0,), [[1], [-1], [1]], rates, poisson(0), [1, 2, 3.5], values, **more)


def counted(**more):
    changes = [[-1, 1, 1], [0, -1, 0]]
    data = [1, 2, 3], [2, 3, 0]
    return Toy(PRIORS, (5, 1, 0), changes, infections, poisson(2), *data, cleared=[2], **more)


def lockdown():
    def rates(x, theta, time):
        return [theta[0] * x[0] * x[1] / 10 * (0.4 < time < 2), theta[1] * x[1] * (1 + time)]

    return Toy(PRIORS, (9, 1), SIR, rates, poisson(1), [1, 2, 3], [2, 4, 1], pieces=2)


def competing_exits():
    def rates(x, theta, time):
        return [theta[0] * x[0] * (x[1] + 1) / 5, 0.3 * x[0], theta[1] * x[1]]

    changes, data = [[-1, 1], [-1, 0], [0, -1]], ([1, 2], [2, 1])
    return Toy(PRIORS, (5, 1), changes, rates, poisson(1), *data, step=0.5, pieces=2)


def arrivals_by_step():
    def rates(x, theta, time):
        return [theta[0] / 2, theta[1] * x[0]]

    return Toy(PRIORS, (1,), [[1], [-1]], rates, poisson(0), [1, 2], [2, 1], step=0.5, pieces=2)


CASES = {
    "closed": (outbreak(steady=True), (9, 10)),
    "exact counts": (outbreak([[7, 2], [4, 3]], densities=exactly(0, 1)), (9, 10)),
    "random start": (outbreak(start=lambda _: {(9, 1): 0.5, (7, 3): 0.3, (9, 0): 0.2}), (9, 10)),
    "open": (immigration(steady=True), (70,)),
    "counter": (counted(pieces=2), (5, 6, 5)),
    "piecewise": (lockdown(), (9, 10)),
    "decay": (outbreak(fading=lambda x, theta: theta[0] * x[1] + 90), (9, 10)),
    "steps": (competing_exits(), (5, 6)),
    "steps with arrivals": (arrivals_by_step(), (20,)),
    "steps with a counter": (counted(step=1.0), (5, 6, 5)),
}


def likelihood(model, *theta):
    return exact_likelihood(model, np.array(theta, float), Stream(0))


@pytest.mark.parametrize("case", CASES)
def test_matches_dense_matrices(case):
    model, most = CASES[case]
    found, truth = likelihood(model, 2.0, 0.7), dense_log_likelihood(model, (2.0, 0.7), most)
    assert found.loglik == pytest.approx(truth, abs=2e-6)
    assert found.diagnostics["loss_bound"] < 2e-6
    assert found.se == 0
    assert not found.warnings


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from(["closed", "open", "steps"]), st.floats(0.1, 4), st.floats(0.5, 4))
def test_the_bound_covers_the_loss_of_a_careless_pass(case, a, b):
    model, most = CASES[case]
    found = Forward(model).once(np.array([a, b]), Budget(10), least=0.05)
    truth = dense_log_likelihood(model, (a, b), most)
    assert found.loglik - 1e-9 <= truth <= np.logaddexp(found.loglik, found.log_lost) + 1e-9


def test_states_that_only_later_data_favour_are_kept():
    def densities(x, theta, y):
        return [stats.binom.logpmf(y[0], x[0], 0.9)]

    # The first count all but rules out the many survivors that the second one needs.
    model = Toy(PRIORS, (60,), [[-1]], lambda x, t, _: [t[0] * x[0]], densities, [1, 2], [3, 55])
    truth = dense_log_likelihood(model, (2, 1), (60,))
    assert Forward(model).once(np.array([2.0, 1.0]), Budget(10)).loglik < truth - 1
    assert likelihood(model, 2, 1).loglik == pytest.approx(truth, abs=1e-5)


def test_a_population_far_beyond_the_first_states_found_is_followed():
    def rates(x, theta, time):
        return [1500 * theta[0], theta[1] * x[0]]

    model = Toy(PRIORS, (0,), [[1], [-1]], rates, exactly(0), [2], [3100], steady=True)
    truth = stats.poisson.logpmf(3100, 1500 * 1.2 / 0.1 * -np.expm1(-0.2))
    assert likelihood(model, 1.2, 0.1).loglik == pytest.approx(truth, abs=1e-5)


def test_rates_that_are_negative_only_out_of_reach_do_no_harm():
    def rates(x, theta, time):
        return [np.floor(theta[0] * 4) - x[0], theta[1] * x[0]]

    model = Toy(PRIORS, (0,), [[1], [-1]], rates, poisson(0), [1, 2], [2, 3])
    truth = dense_log_likelihood(model, (1, 1), (4,))
    assert likelihood(model, 1, 1).loglik == pytest.approx(truth, abs=1e-6)


def test_impossible_data_name_the_first_observation_that_nothing_explains():
    found = likelihood(outbreak([[7, 2], [8, 1], [9, 9]], densities=exactly(0, 1)), 2, 1)
    assert found.loglik == -np.inf
    assert found.reason == "no state can explain y0 = 8 at time 1.4"


def test_observations_that_are_impossible_only_together_are_named():
    found = likelihood(outbreak([[7, 5]], densities=exactly(0, 1)), 2, 1)
    assert "y1 = 5 at time 0.7 together with" in found.reason


def test_a_density_with_no_known_ceiling_is_admitted():
    def narrow(x, theta, y):
        return [stats.norm.logpdf(y[0], x[1], 0.1)]

    model = outbreak([3, 5], densities=narrow, ceiling=lambda y: np.inf)
    found = likelihood(model, 2, 0.7)
    assert found.loglik == pytest.approx(dense_log_likelihood(model, (2, 0.7), (9, 10)), abs=1e-5)
    assert "no known ceiling" in found.warnings[0]


def test_nan_is_a_fault_and_not_a_likelihood_of_zero():
    with pytest.raises(ModelError, match=r"y0 = 3 at time 0.7 is nan, with x0 = .*a = 2"):
        likelihood(outbreak(densities=lambda x, theta, y: [x[1] * np.nan]), 2, 1)
    model = Toy(PRIORS, (3,), [[-1]], lambda x, t, _: [x[0] * np.nan], poisson(0), [1], [1])
    with pytest.raises(ModelError, match="event0 is nan at time 0, with x0 = 3"):
        likelihood(model, 2, 1)


def test_a_chain_past_the_limit_is_refused_with_an_alternative():
    def rates(x, theta, time):
        return [1e12, x[0]]

    model = Toy(PRIORS, (0,), [[1], [-1]], rates, poisson(0), [1], [1], step=1.0)
    with pytest.raises(UnsuitableError, match=r"too large .* pfilter"):
        likelihood(model, 1, 1)
