import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiarena.models.errors import InputError
from epiarena.models.parameters import read_parameters

CONTINUOUS = {
    "uniform(-1, 3)": stats.uniform(-1, 4),
    "loguniform(0.01, 50)": stats.loguniform(0.01, 50),
    "normal(mean=2, sd=3)": stats.norm(2, 3),
    "truncnormal(1, 2, 0, 4)": stats.truncnorm(-0.5, 1.5, 1, 2),
    "truncnormal(0, 1, -inf, -3)": stats.truncnorm(-np.inf, -3),
    "lognormal(log(2), 0.5)": stats.lognorm(0.5, scale=2),
    "gamma(0.7, rate=3)": stats.gamma(0.7, scale=1 / 3),
    "beta(2, 0.8)": stats.beta(2, 0.8),
    "exponential(4)": stats.expon(scale=1 / 4),
}
ALL = read_parameters({f"p{i}": x for i, x in enumerate([*CONTINUOUS, "integers(2, 5)"])}).space


def space_of(prior):
    return read_parameters({"x": prior}).space


@pytest.mark.parametrize("prior", CONTINUOUS)
def test_priors_match_scipy(prior):
    u = np.linspace(0.001, 0.999, 30)[:, None]
    theta = space_of(prior).quantile(u)
    np.testing.assert_allclose(theta, CONTINUOUS[prior].ppf(u), rtol=1e-9)
    np.testing.assert_allclose(space_of(prior).log_priors(theta), CONTINUOUS[prior].logpdf(theta))


@pytest.mark.parametrize("prior", CONTINUOUS)
def test_the_free_density_carries_the_jacobian(prior):
    space, free = space_of(prior), np.linspace(-35, 35, 70_001)[:, None]
    mass = np.exp(space.free_log_prior(free)) * 1e-3
    assert mass.sum() == pytest.approx(1, abs=1e-6)
    assert mass @ space.from_free(free)[:, 0] == pytest.approx(CONTINUOUS[prior].mean(), abs=1e-5)


def test_integers_are_equally_likely_on_either_scale():
    space, free = space_of("integers(2, 5)"), np.linspace(-30, 30, 600_001)[:, None]
    mass = np.bincount(space.from_free(free)[:, 0].astype(int), np.exp(space.free_log_prior(free)))
    np.testing.assert_allclose(mass[2:] * 1e-4, [0.25] * 4, atol=1e-4)
    assert space.quantile(np.array([[0], [0.26], [0.74], [1.0]])).ravel().tolist() == [2, 3, 4, 5]
    assert space.log_prior(np.array([2.5])) == -np.inf


@settings(derandomize=True)
@given(st.floats(-1e6, 1e6))
def test_every_free_point_is_inside_the_support(value):
    theta = ALL.from_free(np.full(len(ALL), value))
    assert np.all(np.isfinite(theta) & (theta >= ALL.low) & (theta <= ALL.high))
    assert np.isfinite(ALL.to_free(theta)).all()
    assert ALL.free_log_prior(np.full(len(ALL), value)) < np.inf


def test_the_two_scales_are_inverses():
    theta = ALL.sample(np.random.default_rng(0), 200)
    np.testing.assert_allclose(ALL.from_free(ALL.to_free(theta)), theta, rtol=1e-9)


def test_a_point_is_read_by_name_and_kept_to_the_prior():
    entries = {"rate": {"by": "age", "prior": "uniform(0, 1)"}, "n": "integers(1, 5)"}
    space = read_parameters(entries, {"age": ["0-19", "80+"]}).space
    assert space.point({"rate": 0.1, "rate[80+]": 0.5, "n": 2}).tolist() == [0.1, 0.5, 2]
    for values, message in [
        ({"rate": 0.1}, "no value was given for n"),
        ({"rate": 2, "n": 1}, r"rate\[0-19\] = 2 is outside its prior, uniform\(0, 1\)"),
        ({"rate[80]": 1}, r"did you mean 'rate\[80\+\]'"),
    ]:
        with pytest.raises(InputError, match=message):
            space.point(values)
