"""The exact posterior against closed forms and plain grids."""

import numpy as np
import pytest
from scipy import special, stats

from epiarena.methods.exact import EXACT
from epiarena.models.data import Cell
from epiarena.models.errors import FitError, UnsuitableError
from epiarena.models.priors import Beta, Gamma, Integers, LogUniform, Normal, Uniform
from epiarena.models.space import Parameter
from support.accuracy import assert_accurate, grid_posterior
from support.chains import Toy
from support.targets import Formula


def formula(function, **priors):
    parameters = [Parameter(Cell(name), prior) for name, prior in priors.items()]
    return Formula(lambda theta, _: function(*theta.T), parameters)


def midpoints(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def assert_exact(result, reference):
    assert result.converged, result.warnings
    assert_accurate(result, reference, mean_within=0.005, sd_within=0.005)


def test_three_conjugate_parameters_of_very_different_sizes():
    def log_likelihood(rate, chance, mean):
        counts = stats.poisson.logpmf(40, rate * 1e6) + stats.binom.logpmf(0, 30, chance)
        return counts + stats.norm.logpdf(5e3, mean, 10)

    model = formula(log_likelihood, rate=Gamma(2, 1e3), chance=Beta(1, 1), mean=Normal(0, 1e4))
    result = EXACT.fit(model)
    rate, chance = stats.gamma(42, scale=1 / 1.001e6), stats.beta(1, 31)
    reference = {"rate": (rate.mean(), rate.std()), "chance": (chance.mean(), chance.std())}
    assert_exact(result, reference | {"mean": (5e3 / (1 + 1e-6), 10)})
    evidence = stats.nbinom.logpmf(40, 2, 1 / 1001) - np.log(31) + stats.norm.logpdf(5e3, 0, 1e4)
    assert result.diagnostics["log_evidence"] == pytest.approx(evidence, abs=1e-3)
    assert result.diagnostics["maximum_rate"] == pytest.approx(4e-5, rel=1e-3)


SHAPES = {
    "curved ridge": lambda a, b: -0.5 * ((a * b - 2) / 0.05) ** 2,
    "two modes": lambda a, b: np.logaddexp(-50 * (a - 1) ** 2, -200 * (a - 3) ** 2) - (b - 2) ** 2,
    "corner": lambda a, b: 6 * a - 9 * b,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes_match_a_plain_grid(shape):
    result = EXACT.fit(formula(SHAPES[shape], a=Uniform(0, 4), b=Uniform(0, 4)))
    axes = [midpoints(0, 4, 1200)] * 2
    assert_exact(result, grid_posterior("ab", axes, lambda theta: SHAPES[shape](*theta.T)))


def test_draws_are_close_for_every_seed_and_in_no_order():
    model = formula(lambda a: -0.5 * a**2, a=Uniform(-9, 9))
    results = [EXACT.fit(model, seed=seed) for seed in range(5)]
    for result in results:
        assert_exact(result, {"a": (0, 1)})
        assert stats.ks_2samp(*result.draws.reshape(2, -1)).pvalue > 1e-4
    assert not np.array_equal(results[0].draws, results[1].draws)


def survivors(priors, seen=(9, 4), start=lambda theta: 20, chance=lambda theta: 0.8):
    """A death process, counted in part."""

    def densities(x, theta, y):
        return [stats.binom.logpmf(y[0], x[0], chance(theta))]

    def initial(theta):
        return {(int(start(theta)),): 1.0}

    def rates(x, theta, time):
        return [theta[0] * x[0]]

    return Toy(priors, initial, [[-1]], rates, densities, [1, 2], seen, steady=True)


def survivors_log_likelihood(rate, start=20, chance=0.8, seen=(9, 4)):
    alive, stay = np.arange(seen[0], 31)[:, None], np.exp(-rate)
    first = stats.binom.logpmf(alive, start, stay) + stats.binom.logpmf(seen[0], alive, chance)
    return special.logsumexp(first + stats.binom.logpmf(seen[1], alive, stay * chance), axis=0)


def test_a_chain_whose_posterior_presses_on_a_bound():
    result = EXACT.fit(survivors({"rate": LogUniform(0.01, 0.6)}))
    rates = midpoints(0.01, 0.6, 2000)
    posterior = grid_posterior(
        ["rate"], [rates], lambda theta: survivors_log_likelihood(theta[:, 0]) - np.log(theta[:, 0])
    )
    assert_exact(result, posterior)
    assert result.diagnostics["interpolation_error"] < 0.01
    best = survivors_log_likelihood(np.linspace(0.01, 0.6, 2000)).max()
    assert result.diagnostics["log_likelihood"] == pytest.approx(best, abs=1e-3)


def test_a_chain_with_three_parameters_of_which_one_is_an_integer():
    priors = {"rate": Uniform(0.1, 2), "start": Integers(5, 24), "chance": Uniform(0.5, 0.95)}
    model = survivors(priors, start=lambda theta: theta[1], chance=lambda theta: theta[2])
    result = EXACT.fit(model)
    axes = [midpoints(0.1, 2, 100), np.arange(5, 25), midpoints(0.5, 0.95, 40)]
    assert_exact(result, grid_posterior(priors, axes, lambda at: survivors_log_likelihood(*at.T)))
    assert set(np.unique(result.draws[..., 1])) <= set(range(5, 25))


def test_an_integer_alone():
    model = survivors({"start": Integers(1, 30)}, start=lambda theta: theta[0])
    model._rates = lambda x, theta, time: [0.5 * x[0]]
    axes = [np.arange(1, 31)]
    reference = grid_posterior(["start"], axes, lambda at: survivors_log_likelihood(0.5, at[:, 0]))
    assert_exact(EXACT.fit(model), reference)


def test_one_seed_gives_the_same_draws_on_one_and_two_workers():
    model = survivors({"rate": Uniform(0.1, 2)})
    one, two = (EXACT.fit(model, seed=3, workers=workers).draws for workers in (1, 2))
    assert np.array_equal(one, two)


def test_a_likelihood_with_jumps_is_not_passed_off_as_exact():
    model = survivors({"rate": Uniform(0.1, 2)}, start=lambda theta: 12 + theta[0] * 97 % 9)
    result = EXACT.fit(model)
    assert not result.converged
    assert "not smooth enough" in result.warnings[0]


def test_impossible_data_fail_with_the_observation():
    with pytest.raises(FitError, match="no state can explain y0 = 25 at time 1"):
        EXACT.fit(survivors({"rate": Uniform(0.1, 2)}, seen=(25, 1)))


def test_four_parameters_are_refused():
    model = formula(lambda *theta: sum(theta), **dict.fromkeys("abcd", Uniform(0, 1)))
    with pytest.raises(UnsuitableError, match="up to 3 parameters, not 4"):
        EXACT.fit(model)


def test_too_many_states_are_refused_before_any_work():
    model = survivors({"rate": Uniform(0.1, 2)}, start=lambda theta: 10**7)
    assert "states to follow" in EXACT.objection(model, EXACT.settings(limit=0.2))
