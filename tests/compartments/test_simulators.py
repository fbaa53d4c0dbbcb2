import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from epiarena.models.threads import using_workers
from support import twins
from support.declared import errors_apart, histories, rows, sir

COMPARTMENTS = ["S", "E", "I", "R"]


def village(waning=0.3, **model):
    """Strata, a matrix, stages, branches, competing exits, births, a cycle and a switch."""
    return sir(
        {"waning": waning},
        tables={
            "contacts": {
                "matrix": "age",
                "values": {"a": {"a": 2, "b": 1}, "b": {"a": 0.2, "b": 1}},
            },
            "silent": {"by": "age", "values": {"a": 0.6, "b": 0.1}},
        },
        strata={"age": ["a", "b"]},
        compartments={"S": 20, "E": 0, "I": "3 if age == 'a' else 0", "R": 0},
        define={"N": "S + E + I + R"},
        transitions={
            "waned": {"from": "R", "to": "S", "rate": "waning"},
            "infection": {"from": "S", "to": "E", "rate": "beta * (contacts @ (I / N))"},
            "onset": {
                "from": "E",
                "to": {"R": "silent", "I": "1 - silent"},
                "rate": 1,
                "stages": 3,
            },
            "cured": {"from": "E", "to": "R", "rate": 0.2},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
            "death": {"from": "I", "rate": "0.01 * I"},
            "birth": {"to": {"S": 0.8, "I": 0.2}, "rate": 0.7},
        },
        interventions={"closure": {"changes": "beta", "from": 2, "multiply": 0.5}},
        **model,
    )


def final_counts(model, runs, end=4, variables=COMPARTMENTS):
    return model.paths(np.empty((runs, 0)), 7, variables, end).values[:, -1]


def test_fixed_steps_match_their_twin_and_not_a_wrong_one():
    compiled, rng = final_counts(village(step=0.5), 20_000), np.random.default_rng(1)
    assert errors_apart(compiled, twins.fixed_steps(village(), 20_000, 0.5, 4, rng)) < 4.5
    assert errors_apart(compiled, twins.fixed_steps(village(0.35), 20_000, 0.5, 4, rng)) > 4.5


def test_events_match_their_twin_and_not_a_wrong_one():
    compiled, rng = final_counts(village(), 20_000), np.random.default_rng(1)
    assert errors_apart(compiled, twins.events(village(), 4000, [2, 4], rng)) < 4.5
    assert errors_apart(compiled, twins.events(village(0.5), 4000, [2, 4], rng)) > 4.5


def test_runge_kutta_matches_its_twin():
    compiled = final_counts(village(step=0.1, dynamics="ode"), 1)
    np.testing.assert_allclose(compiled, twins.runge_kutta(village(), 0.1, 4), rtol=1e-4)
    np.testing.assert_allclose(
        final_counts(sir(step=0.1, dynamics="ode"), 1, variables=["S", "I", "R"]),
        twins.runge_kutta(sir(), 0.1, 4),
        rtol=1e-12,
    )


def test_the_adaptive_solver_matches_its_twin_with_a_tiny_step():
    compiled = final_counts(village(dynamics="ode"), 1)
    np.testing.assert_allclose(compiled, twins.runge_kutta(village(), 0.01, 4), rtol=1e-6)


@pytest.mark.parametrize(("step", "tolerance"), [("exact", 1e-6), (0.02, 1e-5)])
def test_seasonal_forcing_matches_scipy(step, tolerance):
    def slope(t, y):
        infections = (1.5 + np.cos(2 * np.pi * t / 3)) * y[0] * y[1] / 100
        return [-infections, infections - 0.5 * y[1]]

    forcing = {"season": {"changes": "beta", "add": "cos(2 * pi * t / 3)"}}
    model = sir(dynamics="ode", step=step, interventions=forcing)
    expected = integrate.solve_ivp(slope, (0, 6), [95, 5], rtol=1e-11, atol=1e-11).y[:, -1]
    np.testing.assert_allclose(final_counts(model, 1, 6, ["S", "I"])[0], expected, rtol=tolerance)


def test_fixed_steps_approach_events_as_the_step_shrinks():
    exact = final_counts(village(), 10_000)
    apart = [errors_apart(exact, final_counts(village(step=h), 10_000)) for h in (0.5, 0.1, 0.004)]
    assert apart[0] > apart[1] > 4.5 > apart[2]


def test_the_ode_is_the_limit_of_a_large_population():
    large = {"compartments": {"S": 95e6, "I": 5e6, "R": 0}, "parameters": {"beta": 1.5e-6}}
    stepped = final_counts(sir(step=0.001, **large), 1, variables=["S", "I"])
    solved = final_counts(sir(dynamics="ode", **large), 1, variables=["S", "I"])
    np.testing.assert_allclose(stepped, solved, rtol=5e-3)


def test_the_simulator_is_named():
    names = [sir(**entries).simulator for entries in ({}, {"step": 0.1}, {"dynamics": "ode"})]
    assert names == ["event by event", "fixed step 0.1", "ODE, adaptive"]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    rates=st.tuples(*[st.floats(0, 1e3)] * 3),
    step=st.sampled_from(["exact", 0.05, 0.3, 1, 3]),
    dynamics=st.sampled_from(["stochastic", "ode"]),
)
def test_people_are_conserved_at_any_rate_and_step(rates, step, dynamics):
    transitions = {
        "infection": {"from": "S", "to": "I", "rate": "a * I"},
        "vaccination": {"from": "S", "to": "R", "rate": "b"},
        "recovery": {"from": "I", "to": "R", "rate": "c"},
    }
    parameters = dict(zip("abc", rates, strict=True))
    model = sir(parameters, transitions=transitions, step=step, dynamics=dynamics)
    paths = histories(model, 20, until=3)
    counts = np.array([paths[name] for name in "SIR"])
    assert counts.min() >= 0
    np.testing.assert_allclose(counts.sum(axis=0), 100, rtol=1e-6)
    left = (paths["infection"] + paths["vaccination"]).cumsum(axis=1)
    np.testing.assert_allclose(left, 95 - paths["S"], atol=1e-4)
    assert dynamics == "ode" or np.array_equal(counts, np.rint(counts))


def test_a_stay_in_stages_is_erlang_with_the_declared_mean():
    stay = {"recovery": {"from": "I", "to": "R", "rate": "1 / 3", "stages": 4}}
    paths = histories(sir(transitions=stay, dynamics="ode"), until=8)
    np.testing.assert_allclose(
        paths["I"][0] / 5, stats.gamma.sf(range(9), 4, scale=3 / 4), rtol=1e-6
    )


def test_noise_on_a_rate_has_the_laplace_transform_of_a_gamma_process():
    noisy = {"recovery": {"from": "I", "to": "R", "rate": 0.8, "noise": 0.7}}
    model = sir(transitions=noisy, compartments={"I": 10**6, "R": 0}, step=0.25)
    left = histories(model, 20_000, until=2)["I"][:, -1] / 1e6
    for power in (1, 2):
        expected = (1 + power * 0.8 * 0.7**2) ** (-2 / 0.7**2)
        assert abs(np.mean(left**power) - expected) < 4 * stats.sem(left**power)


@pytest.mark.parametrize("model", [{}, {"step": 0.1}, {"dynamics": "ode"}])
def test_one_key_gives_one_answer_on_any_number_of_threads(model):
    fitted = sir(
        {"beta": "uniform(0, 3)"}, {"y": "poisson(I)"}, rows(time=[1, 2], y=[9, 20]), **model
    )
    theta = fitted.space.sample(np.random.default_rng(0), 3000)
    with using_workers(1):
        alone = fitted.simulate(theta, 5)
    with using_workers(3):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).simulate(theta, 5), alone)
    assert not np.array_equal(fitted.simulate(theta, 6), alone)


def test_each_run_keeps_its_own_parameters_while_lanes_are_reordered():
    model = sir(
        {"beta": "integers(0, 1)"},
        {"y": "exact(S)"},
        rows(time=[30], y=[0]),
        compartments={"S": 500, "I": 50, "R": 0},
    )
    theta = model.space.sample(np.random.default_rng(0), 1000)
    np.testing.assert_array_equal(model.simulate(theta, 1)[:, 0, 0] == 500, theta[:, 0] == 0)


@pytest.mark.parametrize("places", [32, 51, 131])
def test_a_lone_run_mixes_places_as_a_batch_does(places):
    """Alone, the product is cut into tiles: here whole ones, a ragged one, and both."""
    names, rng = [f"p{place}" for place in range(places)], np.random.default_rng(places)
    weights = {name: dict(zip(names, rng.random(places) / places, strict=True)) for name in names}
    model = sir(
        {"beta": "uniform(1, 2)"},
        {"cases": "poisson(I)"},
        rows(time=1, place=names, cases=np.arange(places)),
        {"contacts": {"matrix": "place", "values": weights}},
        strata={"place": names},
        transitions={"infection": {"from": "S", "to": "I", "rate": "beta * (contacts @ I) / 100"}},
        dynamics="ode",
        step=0.5,
    )
    theta = np.full((32, 1), 1.5)
    np.testing.assert_allclose(model.score(theta[:1], 0)[0], model.score(theta, 0)[0], rtol=1e-12)
