import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.kernels.families import FAMILIES, draw, log_density, log_density_row, mean
from epiarena.models.kernels.pointers import pointer_to
from support.sampling import SIGNIFICANCE, fit_p_value

CASES = [
    ("poisson", (3.5,), stats.poisson(3.5)),
    ("poisson", (4000,), stats.poisson(4000)),
    ("binomial", (12, 0.8), stats.binom(12, 0.8)),
    ("binomial", (10**6, 0.01), stats.binom(10**6, 0.01)),
    ("negbinomial", (250, 20), stats.nbinom(20, 20 / 270)),
    ("negbinomial", (2, 0.3), stats.nbinom(0.3, 0.3 / 2.3)),
    ("negbinomial", (7, 1e18), stats.poisson(7)),
    ("negbinomial", (7, np.inf), stats.poisson(7)),
    ("betabinomial", (80, 5.7, 1.4), stats.betabinom(80, 5.7, 1.4)),
    ("betabinomial", (9, 0.002, 0.001), stats.betabinom(9, 0.002, 0.001)),
    ("betabinomial", (30, 3e15, 7e15), stats.binom(30, 0.3)),
    ("normal", (-3, 2), stats.norm(-3, 2)),
    ("lognormal", (1, 0.5), stats.lognorm(0.5, scale=np.e)),
    ("uniform", (0.8, 1), stats.uniform(0.8, 0.2)),
    ("gamma", (0.2, 3), stats.gamma(0.2, scale=1 / 3)),
    ("gamma", (1, 3), stats.gamma(1, scale=1 / 3)),
    ("gamma", (400, 2), stats.gamma(400, scale=0.5)),
    ("beta", (0.6, 9), stats.beta(0.6, 9)),
    ("exponential", (4,), stats.expon(scale=0.25)),
]
EACH_CASE = pytest.mark.parametrize(("name", "arguments", "reference"), CASES)
FLEPIMOP = [
    ("pois", (), -11.0782080),
    ("norm", (2,), -14.6358429),
    ("norm_cov", (0.3,), -10.9659229),
    ("nbinom", (4,), -11.6578094),
    ("sqrtnorm", (0.5,), -7.8307821),
    ("sqrtnorm_cov", (0.3,), -7.0118707),
    ("sqrtnorm_scale_sim", (0.3, 2), -8.6458590),
    ("lognorm", (0.4,), -13.9955744),
]


def many(name, first, *others, count=200_000):
    return draw(name, 11 + FAMILIES[name].code, np.full(count, first), *others)


@EACH_CASE
def test_draws_and_means_follow_scipy(name, arguments, reference):
    assert fit_p_value(many(name, *arguments), reference) > SIGNIFICANCE
    assert mean(name, *arguments) == pytest.approx(reference.mean())


@EACH_CASE
def test_densities_follow_scipy(name, arguments, reference):
    y = np.append(reference.ppf([1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-9]), [-1, 0.5, 1e7 + 0.5])
    exact = reference.logpmf(y) if FAMILIES[name].counts else reference.logpdf(y)
    np.testing.assert_allclose(log_density(name, y, *arguments), exact, rtol=1e-9, atol=1e-9)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(n=st.floats(0, 60), p=st.floats(0, 1), size=st.floats(1e-3, 1e12))
def test_trials_that_are_not_whole_keep_the_total_and_the_mean(n, p, size):
    y = np.arange(63)
    for name, rest in [("binomial", (p,)), ("betabinomial", (size * p, size * (1 - p)))]:
        if 0 < rest[0] < 1e-300:
            continue
        masses = np.exp(log_density(name, y, n, *rest))
        assert masses.sum() == pytest.approx(1)
        assert masses @ y == pytest.approx(n * p, abs=1e-9)


@pytest.mark.parametrize(("name", "rest"), [("binomial", (0.9,)), ("betabinomial", (4, 1))])
def test_draws_with_fractional_trials_follow_the_density(name, rest):
    masses = np.exp(log_density(name, np.arange(5), 3.3, *rest))
    reference = stats.rv_discrete(values=(np.arange(5), masses))
    assert fit_p_value(many(name, 3.3, *rest), reference) > SIGNIFICANCE


@pytest.mark.parametrize(
    ("name", "arguments", "value"),
    [
        ("exact", (4,), 4),
        ("poisson", (0,), 0),
        ("negbinomial", (0, 3), 0),
        ("binomial", (0, 0.4), 0),
        ("binomial", (6, 0), 0),
        ("binomial", (6, 1), 6),
        ("betabinomial", (0, 2, 3), 0),
        ("betabinomial", (6, 0, 3), 0),
        ("betabinomial", (6, 2, 0), 6),
        ("normal", (2, 0), 2),
        ("lognormal", (-np.inf, 1), 0),
        ("uniform", (3, 3), 3),
        ("gamma", (0, 1), 0),
    ],
)
def test_degenerate_cases_put_all_mass_on_one_value(name, arguments, value):
    assert (many(name, *arguments, count=50) == value).all()
    densities = log_density(name, [value - 1, value, value + 1], *arguments)
    assert densities == pytest.approx([-np.inf, 0, -np.inf], abs=1e-12)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("exact", (np.nan,)),
        ("poisson", (-1,)),
        ("binomial", (5, 1.1)),
        ("binomial", (-1, 0.5)),
        ("negbinomial", (3, 0)),
        ("betabinomial", (5, 0, 0)),
        ("normal", (0, -1)),
        ("uniform", (2, 1)),
        ("gamma", (np.nan, 1)),
        ("norm", (3, 0)),
    ],
)
def test_invalid_arguments_give_nan(name, arguments):
    outcomes = draw(name, 1, *arguments), mean(name, *arguments), log_density(name, -1, *arguments)
    assert np.isnan(outcomes).all()


@pytest.mark.parametrize(("name", "rest", "total"), FLEPIMOP)
def test_flepimop_scores_match_its_own(name, rest, total):
    densities = log_density(name, [0, 3, 0, 12, 40], [0, 0, 2.5, 9.5, 47], *rest, 1)
    assert densities.sum() == pytest.approx(total, abs=1e-7)
    assert log_density(name, 3, 0, *rest) < densities[1]


@pytest.mark.parametrize(
    ("name", "rest"), [*((n, r) for n, r, _ in FLEPIMOP), ("floored_poisson", ())]
)
def test_flepimop_draws_have_the_stated_mean(name, rest):
    draws = many(name, 9.5, *rest)
    assert abs(draws.mean() - mean(name, 9.5, *rest)) < 5 * stats.sem(draws)


def test_poisson_scores_round_or_floor_their_data():
    assert log_density("pois", 2.6, 4) == pytest.approx(stats.poisson.logpmf(3, 4))
    floored = log_density("floored_poisson", [2.6, 0, 5], [4.9, 3, 0.2])
    assert floored == pytest.approx(stats.poisson.logpmf([2, 1, 5], [4, 3, 1]))


@lean_kernel
def score_by_code(code, y, arguments, out):
    row = pointer_to(arguments)
    log_density_row(code, pointer_to(y), row, row, row, row, pointer_to(out), len(out))


def test_a_code_known_only_at_run_time_picks_its_family():
    out = np.empty(1)
    for name, family in FAMILIES.items():
        score_by_code(family.code, np.ones(1), np.array([0.7]), out)
        assert out[0] == pytest.approx(log_density(name, 1.0, *[0.7] * len(family.arguments)))


def test_families_have_distinct_codes_and_survive_pickling():
    assert [family.code for family in FAMILIES.values()] == list(range(len(FAMILIES)))
    assert pickle.loads(pickle.dumps(FAMILIES["poisson"])) is FAMILIES["poisson"]
