import pytest

import epiarena
from support.accuracy import BOARDING_SCHOOL_ODE, assert_accurate


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
@pytest.mark.parametrize("method", ["emcee", "chimeric-exact"])
def test_the_ode_posterior_is_matched(method, seed):
    result = epiarena.fit("boarding-school", method, seed=seed)
    assert_accurate(result, BOARDING_SCHOOL_ODE)
    assert result.converged
    assert result.target is epiarena.Target.ODE_POSTERIOR
    assert result.simulator == epiarena.load("boarding-school").model.deterministic().simulator


def test_the_published_sampler_finds_the_ode_fit_but_not_its_spread():
    result = epiarena.fit("boarding-school", "chimeric")
    assert_accurate(result, BOARDING_SCHOOL_ODE, mean_within=0.3, sd_within=0.5)
    assert "its ODE was fitted" in result.warnings[0]


@pytest.mark.parametrize("method", ["emcee", "chimeric", "chimeric-exact"])
def test_exact_counts_are_refused_with_the_reason(method):
    with pytest.raises(epiarena.InputError, match=r"susceptible is observed as exact\(S\)"):
        epiarena.fit("eyam", method)
