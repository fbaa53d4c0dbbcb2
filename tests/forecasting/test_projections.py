"""Projections against known answers, with no sight of the future."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epiarena
from epiarena import InputError, Method, Result, Section, Target
from epiarena.cli import main
from epiarena.models.errors import FitError

RUNS = 2000


def fixed_at(*points, log_weights=None, name="fixed"):
    def fit(model, settings, run):
        return Result(Target.POSTERIOR, model.space.names, np.array([points], float), log_weights)

    return Method(name, "Draws that are given.", fit, Section)


def decay(counts, observed="binomial(I, 0.5)", **entries):
    """Each of 60 people leaves I at the rate gamma."""
    return epiarena.Experiment(
        model={
            "compartments": {"I": 60, "R": 0},
            "transitions": {"recovery": {"from": "I", "to": "R", "rate": "gamma"}},
            "start": 0,
        },
        parameters={"gamma": "uniform(0.01, 1)"},
        observations={"seen": observed},
        data=pd.DataFrame({"day": 1 + np.arange(len(counts)), "seen": counts}),
        **entries,
    )


def filtered_mean(counts, gamma):
    """By the forward algorithm."""
    sizes = np.arange(61)
    chances, moves = sizes == 60, stats.binom.pmf(sizes, sizes[:, None], np.exp(-gamma))
    for count in counts:
        chances = chances @ moves * stats.binom.pmf(count, sizes, 0.5)
    return chances @ sizes / chances.sum()


def test_a_random_model_goes_on_from_its_filtered_state():
    counts, ahead = [27, 25, 22], np.exp(-0.3 * np.arange(1, 5))
    found = epiarena.forecast(decay(counts), [fixed_at([0.3])], runs=RUNS)
    samples = found.samples("fixed")[:, :, 0]
    errors = 4 * samples.std(axis=0) / np.sqrt(RUNS / 2)
    assert (abs(samples.mean(axis=0) - filtered_mean(counts, 0.3) * ahead / 2) < errors).all()
    unconditional = 60 * np.exp(-0.9) * ahead / 2
    assert (abs(samples.mean(axis=0) - unconditional) > errors).all()
    assert found.scores.empty
    assert "no later data" in repr(found)


def test_a_fit_of_the_ode_goes_on_along_it_and_weights_count():
    def fit(model, settings, run):
        result = fixed_at([0.3], [0.9], log_weights=np.array([[0, -50.0]])).fit(model)
        return replace(result, simulator=model.deterministic().simulator)

    experiment = decay([50, 45, 40], "normal(I, 0.001)")
    samples = epiarena.forecast(experiment, [Method("ode", "", fit, Section)]).samples("ode")
    expected = np.broadcast_to(60 * np.exp(-0.3 * np.arange(4, 8))[:, None], samples.shape)
    np.testing.assert_allclose(samples, expected, atol=0.01)


def test_later_data_change_the_scores_and_nothing_else():
    methods = {"pmmh": {"steps": 20, "warmup": 30}}
    one, other = (
        epiarena.forecast(decay([25, 18, 14, *later], methods=methods), "pmmh", origins=3, runs=100)
        for later in ([9, 7, 5, 4, 3], [60, 0, 60, 0, 60])
    )
    for method in ("pmmh", "baseline"):
        np.testing.assert_array_equal(one.samples(method), other.samples(method))
    assert one.table().loc["pmmh", "wis"] < other.table().loc["pmmh", "wis"] / 5


def test_a_scenario_takes_over_at_the_origin():
    scenarios = {
        "faster": {"parameters": {"gamma": 1}},
        "larger": {"model": {"compartments": {"I": 90}}},
    }
    experiment = decay([50, 45], "exact(I)", scenarios=scenarios)
    found = epiarena.forecast(experiment, [fixed_at([0.15])], scenarios=list(scenarios), runs=RUNS)
    for scenario, gamma in (("", 0.15), ("faster", 1)):
        means = found.samples("fixed", scenario=scenario).mean(axis=0)[:, 0]
        np.testing.assert_allclose(means, 45 * np.exp(-gamma * np.arange(1, 5)), atol=0.3)
    assert "fixed: The scenario 'larger' changes nothing that follows 2." in found.notes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"origins": 0.5}, "outside the data, which run from 1 to 3"),
        ({"origins": 9}, "outside the data"),
        ({"origins": "2020-01-01"}, "origin: 2020-01-01 is a date"),
        ({"every": 1}, "needs one origin"),
        ({"horizon": 0}, "horizon should be"),
        ({"horizon": 10**9}, "lower the runs or horizon"),
        ({"scenarios": "stage"}, "did you mean 'staged'"),
        ({"scenarios": "staged"}, "scenarios.staged: cannot take over"),
        ({"scenarios": "unsure"}, "gives a prior to delta"),
    ],
)
def test_bad_input_is_refused_before_any_fit(options, words):
    scenarios = {
        "staged": {"model": {"compartments": {"D": 0}}},
        "unsure": {
            "parameters": {"delta": "uniform(0, 1)"},
            "model": {"transitions": {"recovery": {"rate": "gamma + delta"}}},
        },
    }
    never = Method("never", "", lambda *_: pytest.fail("a fit began"), Section)
    with pytest.raises(InputError, match=words):
        epiarena.forecast(decay([25, 18, 14], scenarios=scenarios), [never], **options)


def test_a_failed_fit_costs_only_its_origin():
    def fit(model, settings, run):
        if len(model.data.times) == 2:
            raise FitError("no luck")
        return fixed_at([0.3]).fit(model)

    methods = [Method("fragile", "", fit, Section)]
    found = epiarena.forecast(decay([25, 18, 14, 9, 7, 5]), methods, origins=2, every=2, runs=50)
    assert found.failed == {"fragile": {"2": "no luck"}}
    assert found.table()["cases"].to_dict() == {"fragile": 2, "baseline": 6}
    by_origin = found.table("origin")["wis"]
    ratio = by_origin["fragile", "4"] / by_origin["baseline", "4"]
    assert found.table().loc["fragile", "relative_wis"] == pytest.approx(ratio)


def test_draws_that_cannot_explain_the_data_are_dropped_with_a_warning():
    found = epiarena.forecast(decay([58, 57], "exact(I)"), [fixed_at([0.03], [1])], runs=10)
    assert len(found.samples("fixed")) == 5
    assert "5 of 10 draws were left out" in repr(found)


def test_python_models_are_projected_into_their_empty_rows():
    def simulate(parameters, rng):
        steps = rng.normal(parameters["drift"][:, None], 1, (len(parameters["drift"]), 3))
        return steps.cumsum(axis=1)

    prior, data = {"drift": "normal(0, 1)"}, [2.0, np.nan, np.nan]
    stepping = epiarena.StepModel(
        lambda parameters, particles, rng: {"x": np.zeros(particles)},
        lambda parameters, state, row, rng: {"x": rng.normal(state["x"] + parameters["drift"])},
        lambda parameters, state, seen: stats.norm.logpdf(seen, state["x"], 0.1),
        prior,
        data,
        measure=lambda parameters, state, rng: state["x"],
    )
    for model in (epiarena.SimulatorModel(simulate, prior, data, batch=True), stepping):
        samples = epiarena.forecast(model, [fixed_at([1])], runs=400).samples("fixed")
        np.testing.assert_allclose(samples.mean(axis=0)[:, 0], [3, 4], atol=0.3)
        with pytest.raises(InputError, match="add rows of missing values"):
            epiarena.forecast(model, [fixed_at([1])], origins=2)


def test_weekly_totals_keep_their_windows_when_cut_or_lengthened():
    days = pd.date_range("2024-01-01", periods=24)
    experiment = decay([1, 1], "poisson(recovery)").edited(
        {
            "model": {"start": "2023-12-31", "dynamics": "ode"},
            "data": {
                "file": pd.DataFrame({"day": days, "seen": 1}),
                "aggregate": "week",
                "week_ends": "sunday",
            },
        }
    )
    model, theta = experiment.model, np.array([[0.05]])
    weekly = -np.diff(60 * np.exp(-0.05 * 7 * np.arange(6)))
    for weeks in (1, 5):
        other = model.until(7 * weeks)
        means = other.simulate(theta, 0, noise=False).ravel()
        np.testing.assert_allclose(means, weekly[:weeks], rtol=1e-4)
        np.testing.assert_array_equal(other.data.values.ravel(), [7, 7, 7, np.nan, np.nan][:weeks])


def test_the_command_resumes_with_its_fits(capsys):
    def run(*more):
        arguments = "forecast small-sir --method pmmh --set pmmh.steps=20 --origin 6 --runs 50"
        with pytest.raises(SystemExit, match="0"):
            main([*arguments.split(), "--json", "--no-track", *more])
        return json.loads(capsys.readouterr().out)

    first, again = run(), run("--resume", "--horizon", "2")
    assert list(first["methods"]["pmmh"]["by_horizon"]) == ["1", "2", "3", "4"]
    assert first["methods"]["pmmh"]["unconverged"] == ["6"]
    assert again["folder"] == first["folder"]
    assert again["methods"]["pmmh"]["cpu_seconds"] == first["methods"]["pmmh"]["cpu_seconds"]
    assert again["methods"]["baseline"]["scores"]["cases"] == 2
