import numpy as np
import pytest
from scipy import optimize, stats

import epiarena
from epiarena import Experiment, InputError
from epiarena.methods.particle.maximum.intervals import adjusted_profile
from support.hidden_states import level_log_likelihood, level_model

BRIEF = {"if2": {"starts": 2, "iterations": 30, "particles": 300}}


def exact_profile(drift):
    return -optimize.minimize_scalar(lambda origin: -level_log_likelihood([drift, origin])).fun


def test_a_noiseless_parabola_gives_the_usual_interval():
    values = np.linspace(-4, 8, 15)
    found = adjusted_profile(values, -50 - (values - 1) ** 2 / 8, 0.95)
    assert (found.low, found.high) == pytest.approx((1 - 2 * 1.96, 1 + 2 * 1.96), abs=0.02)
    assert (found.statistical_se, found.monte_carlo_se) == pytest.approx((2, 0), abs=1e-6)


def test_the_adjusted_interval_keeps_its_coverage_on_a_noisy_profile():
    """The truth is 0, the maximum is a unit normal draw, and each point has an error of sd 1."""
    values, rng = np.linspace(-4, 4, 15), np.random.default_rng(0)
    fits = [adjusted_profile(values, rng.normal(-(values**2) / 2, 1), 0.95) for _ in range(100)]
    coverage = [stats.norm.cdf(fit.high) - stats.norm.cdf(fit.low) for fit in fits]
    assert np.mean(coverage) == pytest.approx(0.95, abs=0.02)
    assert min(fit.cutoff for fit in fits) > 1.921


def test_the_interval_matches_the_kalman_filters_profile(tmp_path):
    experiment = Experiment(model=level_model(), methods=BRIEF)
    found = epiarena.profile(experiment, "drift", out=tmp_path / "out")
    top = -optimize.minimize_scalar(lambda drift: -exact_profile(drift)).fun
    falls = [top - exact_profile(value) for value in (found.estimate, *found.interval)]
    assert falls == pytest.approx([0, 1.92, 1.92], abs=0.15)
    assert not found.warnings
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"profile.csv", "profile.png"}


def test_a_range_that_is_too_narrow_leaves_the_interval_open():
    model = level_model(parameters={"drift": "uniform(-3, 4)", "origin": 2})
    found = epiarena.profile(Experiment(model=model, methods=BRIEF), "drift", between=(0.3, 2))
    assert found.interval[0] == pytest.approx(0.3)
    assert ["lower end" in warning for warning in found.warnings] == [True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameter": "drif"}, "did you mean 'drift'"),
        ({"parameter": "drift", "between": (2, 9)}, r"uniform\(-3, 4\) allows"),
        ({"parameter": "drift", "between": (1, 0)}, "two increasing values"),
        ({"parameter": "origin", "between": (0, np.inf)}, "two increasing values"),
        ({"parameter": "drift", "points": 3}, "at least 8"),
        ({"parameter": "drift", "level": 95}, "between 0 and 1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        epiarena.profile(Experiment(model=level_model()), **arguments)
