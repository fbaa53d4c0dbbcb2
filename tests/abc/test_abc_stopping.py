"""Budgets, stalls, warnings and faults."""

from importlib.util import find_spec

import numpy as np
import pytest

from epiarena.methods.abc import smc
from epiarena.methods.registry import find_method
from epiarena.methods.run import Run
from epiarena.methods.runtime.budget import Budget
from epiarena.models.custom.simulator import SimulatorModel
from epiarena.models.errors import FitError, ModelError, UnsuitableError

OURS = ["abc-rejection", "abc-smc", "abc-pmc"]
ALL = OURS + (["abcpy-rejection", "abcpy-pmc"] if find_spec("abcpy") else [])
needs_abcpy = pytest.mark.skipif(ALL == OURS, reason="ABCpy is not installed")


def fit(method, model, **settings):
    return find_method(method).fit(model, {"distance": {}, **settings}, workers=1)


def noisy(hook=lambda parameters, values: values):
    def simulate(parameters, rng):
        return hook(parameters, rng.normal(parameters["mu"], 1, (2, len(parameters["mu"]))).T)

    return SimulatorModel(simulate, {"mu": "uniform(-10, 10)"}, [0, 0], batch=True)


@pytest.mark.parametrize("method", ALL)
def test_the_simulation_budget_holds_inside_a_generation(method):
    tolerance = 1 if method == "abcpy-rejection" else 1e-9
    result = fit(method, noisy(), tolerance=tolerance, max_simulations=1237, particles=50)
    assert result.cost.simulations <= 1237
    assert result.diagnostics["stop_reason"] == "max_simulations"
    assert result.diagnostics["tolerance"] == result.tables["generations"]["tolerance"].iloc[-1]
    assert result.warnings and not result.converged


@pytest.mark.parametrize("own, reason", [(None, "budget"), (500, "max_simulations")])
def test_the_limit_that_ended_a_fit_is_the_one_that_is_named(own, reason):
    settings = {"distance": {}, "max_simulations": own}
    result = find_method("abc-rejection").fit(noisy(), settings, budget=Budget.read(1000))
    assert (result.diagnostics["stop_reason"], result.cost.simulations) == (reason, own or 1000)


@pytest.mark.parametrize("method", ALL)
def test_the_time_limit_holds_inside_a_generation(method, monkeypatch):
    calls = []
    monkeypatch.setattr(Run, "seconds", lambda run: 0.1 * sum(calls))
    model = noisy(lambda parameters, values: calls.append(len(values)) or values)
    result = fit(method, model, max_seconds=100, particles=50)
    assert 0.1 * sum(calls) <= 100.1
    assert result.diagnostics["stop_reason"] == "max_seconds"


@pytest.mark.parametrize("method", ["abc-smc", "abc-pmc"])
def test_a_tolerance_that_stops_falling_ends_the_fit(method):
    model = SimulatorModel(lambda p, rng: 2 * p["n"], {"n": "integers(0, 50)"}, 21, batch=True)
    result = fit(method, model, tolerance=0.5, particles=200)
    assert (result.diagnostics["stop_reason"], result.diagnostics["tolerance"]) == ("stalled", 1)
    assert set(result.draws.ravel()) == {10, 11}
    assert "stopped falling" in result.warnings[-1]


@pytest.mark.parametrize("method", ["abc-smc", "abc-pmc"])
def test_a_low_acceptance_rate_ends_the_fit(method):
    result = fit(method, noisy(), min_acceptance=0.05, particles=200)
    assert result.diagnostics["stop_reason"] == "min_acceptance"
    assert result.draws.shape == (1, 200, 1)
    assert (np.diff(result.traces["tolerance"]) < 0).all()


def test_pmc_starts_even_if_most_prior_simulations_are_identical():
    model = SimulatorModel(lambda p, rng: p["n"] > 18, {"n": "integers(0, 20)"}, 1, batch=True)
    assert set(fit("abc-pmc", model, particles=200).draws.ravel()) == {19, 20}


def test_a_budget_below_one_population_is_explained():
    with pytest.raises(FitError, match=r"max_simulations.*before a first population"):
        fit("abc-pmc", noisy(), max_simulations=100)


def test_smc_warns_when_its_particles_cannot_mix(monkeypatch):
    monkeypatch.setattr("epiarena.methods.abc.mixing.moves.STRIDES", np.full(6, 1e-3))
    monkeypatch.setattr("epiarena.methods.abc.mixing.islands.chances_from", lambda _: np.eye(7)[0])
    monkeypatch.setattr(smc, "MOST_ACCEPTED_MOVES", 3)
    result = fit("abc-smc", noisy(), tolerance=2, particles=400)
    assert result.diagnostics["tolerance"] == 2
    assert not result.converged and "not mixed in mu" in result.warnings[0]
    assert result.ess[0] < 100


def test_few_effective_draws_are_flagged():
    result = fit("abc-pmc", noisy(), tolerance=1, particles=60)
    assert np.ptp(result.log_weights) > 0
    assert "worth only" in result.warnings[-1]


def test_a_degenerate_population_gets_a_regularised_proposal():
    priors = {f"x{index}": "normal(0, 1)" for index in range(15)}
    model = SimulatorModel(lambda p, rng: p["x0"], priors, 0, batch=True)
    for method, particles in [("abc-pmc", 10), ("abc-smc", 20)]:
        result = fit(method, model, tolerance=0.3, particles=particles)
        assert "regularised" in result.warnings[0]
        assert np.abs(result.draws[0, :, 0]).max() <= 0.3


@pytest.mark.parametrize(
    "fault", [lambda values: 1 / 0, lambda values: values * np.nan, lambda values: values[:, :1]]
)
@pytest.mark.parametrize("method", [name for name in ALL if name != "abcpy-rejection"])
def test_a_failing_simulator_stops_the_fit_and_finished_generations_are_kept(method, fault):
    calls = []

    def hook(parameters, values):
        calls.append(len(values))
        return fault(values) if sum(calls) > (3000 if method in OURS else 300) else values

    with pytest.raises(ModelError, match="mu = ") as caught:
        fit(method, noisy(hook), particles=100 if method in OURS else 20)
    kept = caught.value.result
    assert (kept.method, kept.diagnostics["stop_reason"]) == (method, "error")
    assert len(kept.tables["generations"]) >= (1 if method == "abc-rejection" else 2)
    assert not kept.converged and kept.draws.std() < 4


@pytest.mark.parametrize("fault", [lambda: np.nan, lambda: -1, lambda: {}["lost"]])
def test_a_failing_distance_shows_the_parameters(fault):
    def distance(simulated, observed):
        return fault() if simulated.mean() > 9 else 1

    with pytest.raises(ModelError, match=r"the distance .*, at mu = [6-9]"):
        fit("abc-smc", noisy(), distance=distance)


@pytest.mark.parametrize(
    "method, reason",
    [
        ("abc-pmc", r"one of its steps in 10\^10 would land"),
        pytest.param("abcpy-pmc", "at least 240 particles", marks=needs_abcpy),
    ],
)
def test_population_samplers_refuse_too_many_parameters_before_any_work(method, reason):
    priors = {f"x{index}": "uniform(0, 1)" for index in range(60)}
    with pytest.raises(UnsuitableError, match=reason):
        fit(method, SimulatorModel(lambda p, rng: 1 / 0, priors, 0))


def test_pmc_takes_many_bounded_parameters_whose_priors_keep_clear_of_the_bounds():
    priors = {f"x{index}": "beta(30, 30)" for index in range(60)}
    model = SimulatorModel(lambda p, rng: p["x0"], priors, 0.5, batch=True)
    assert fit("abc-pmc", model, percentiles=[50]).diagnostics["stop_reason"] == "schedule"


@pytest.mark.parametrize("method", ["abcpy-rejection", "abcpy-pmc"])
def test_another_version_of_abcpy_is_refused(method, monkeypatch):
    monkeypatch.setattr("epiarena.methods.packages._installed_version", lambda name: "0.6.2")
    with pytest.raises(UnsuitableError, match=r"abcpy 0\.6\.2 is installed, and only 0\.6\.3"):
        fit(method, noisy())


@needs_abcpy
def test_the_time_limit_holds_while_abcpy_weighs_a_population(monkeypatch):
    from epiarena.methods.abc.abcpy import adapter

    weighed = []

    def weigh(model, task):
        weighed.extend(task[1])
        return [1.0] * len(task[1])

    monkeypatch.setattr(adapter, "_weigh", weigh)
    monkeypatch.setattr(Run, "seconds", lambda run: max(len(weighed) - 100, 1e-3))
    result = fit("abcpy-pmc", noisy(), max_seconds=30, particles=100)
    assert result.diagnostics["stop_reason"] == "max_seconds"
    assert 130 <= len(weighed) <= 150
