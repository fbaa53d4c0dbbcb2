"""What every method must get right, whatever its algorithm."""

import random

import numpy as np
import pytest
from numpy.testing import assert_equal

import epiarena
from epiarena.methods.registry import all_methods
from epiarena.models.errors import UnsuitableError
from support.small_fits import DATA, QUICK, outbreak, substance

every_method = pytest.mark.parametrize("name", all_methods())


@pytest.mark.parametrize("method", ["exact", "ode"])
def test_a_missing_count_is_an_absent_row_and_not_a_zero(method):
    tables = [DATA.assign(ill=[4, np.nan, 7, 3]), DATA.drop(1), DATA.assign(ill=[4, 0, 7, 3])]
    edited = (outbreak().edited({"data": {"file": table}}) for table in tables)
    at = {"beta": 1.5, "gamma": 0.5}
    missing, absent, zero = (epiarena.loglik(one, method, at).loglik for one in edited)
    assert missing == pytest.approx(absent, abs=1e-5)
    assert zero < missing - 1


@pytest.mark.slow
@every_method
def test_what_the_model_says_of_missing_values_changes_no_draw(name):
    def fit(gain):
        edits = {
            "parameters": {"gain": gain},
            "observations": {"untested": "normal(mean=gain * I, sd=1)"},
            "data": {"file": DATA.assign(ill=[4, np.nan, 7, 3], untested=np.nan)},
        }
        return epiarena.fit(outbreak().edited(edits), name, QUICK.get(name))

    assert_equal(substance(fit(2)), substance(fit(50)))


@pytest.mark.slow
@every_method
def test_a_posterior_against_its_bound_is_never_simulated_beyond_it(name):
    """Nobody recovers, and a step below zero would make the rate NaN, which stops a fit."""
    edits = {
        "model": {"transitions": {"recovery": {"rate": "sqrt(gamma)"}}},
        "parameters": {"gamma": "uniform(0, 0.05)"},
        "data": {"file": DATA.assign(ill=[6, 15, 21, 22])},
    }
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    gamma = epiarena.fit(outbreak().edited(edits), name, QUICK.get(name)).points[:, 1]
    assert 0 <= gamma.min() <= gamma.max() <= 0.05
    assert_equal((random.getstate(), np.random.get_state()), before)  # noqa: NPY002


@pytest.mark.slow
@every_method
def test_a_whole_number_is_fitted_as_one_or_refused_at_once(name):
    edits = {"parameters": {"gamma": 0.5, "N": "integers(10, 30)"}}
    try:
        result = epiarena.fit(outbreak().edited(edits), name, QUICK.get(name))
    except UnsuitableError as refusal:
        assert "N" in str(refusal)
        return
    sizes = result.points[:, result.names.index("N")]
    assert set(sizes) <= set(range(10, 31))
    assert result.draws is None or len(set(sizes)) > 1


def test_scenarios_share_their_draws_until_they_differ_and_runs_never_do():
    closure = {"changes": "infection", "from": 2, "multiply": 0}
    scenarios = {"closed": {"model": {"interventions": {"closure": closure}}}}
    base = outbreak().edited({"model": {"step": 0.25}, "scenarios": scenarios})
    at = {"beta": 1.5, "gamma": 0.5}
    usual, closed = (
        epiarena.simulate(one, at, runs=40, variables=["S"]).pivot(
            index="time", columns="run", values="value"
        )
        for one in (base, base.scenario("closed"))
    )
    assert usual.loc[:2].equals(closed.loc[:2])
    assert usual.loc[4].sum() < closed.loc[4].sum()
    assert len(usual.T.drop_duplicates()) > 20
