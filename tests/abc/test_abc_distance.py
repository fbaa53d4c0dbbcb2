from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiarena.methods.abc.distances.distance import Distance
from epiarena.methods.abc.distances.judge import Judge
from epiarena.methods.abc.rejection import ABC_REJECTION
from epiarena.methods.abc.settings import AbcSettings
from epiarena.models.calendar import Calendar
from epiarena.models.custom.simulator import SimulatorModel
from epiarena.models.custom.step import StepModel
from epiarena.models.data import Cell, Data
from epiarena.models.errors import InputError

COLUMNS = (Cell("deaths", (("age", "young"),)), Cell("deaths", (("age", "old"),)), Cell("beds"))
OBSERVED = np.array([[0, 1, np.nan], [1, 4, 10], [0, 9, 20]])
DATA = Data(np.array([1.0, 2, 3]), COLUMNS, OBSERVED, Calendar(date(2020, 3, 1)))
SIMULATED = np.array([[[3, 1, 999], [5, 16, 13], [0, 4, 16.0]]])


def declared(distance, data=DATA):
    return Distance(AbcSettings.read({"distance": distance}).distance, data)


@pytest.mark.parametrize(
    ("distance", "expected"),
    [
        ({}, 5 + 13 + 5),
        ({"series": "deaths", "weight": {"old": "2"}}, 5 + 26),
        ({"series": "deaths[old]", "norm": "manhattan"}, 17),
        ({"norm": "maximum", "from": "2020-03-04"}, 0 + 5 + 4),
        ([{"series": "deaths", "until": "1"}, {"series": "beds", "weight": 0.1}], 3.5),
        ({"series": "deaths[old]", "transform": "sqrt"}, 5**0.5),
        ({"summaries": "total"}, 7 + 7 + 1),
        ({"series": "beds", "summaries": ["mean", "sd"], "norm": "manhattan"}, 0.5 + 3.5),
        ({"series": "beds", "summaries": ["peak", "peak_time"]}, 4),
        ({"series": "deaths[old]", "summaries": ["peak_time", "last"], "norm": "manhattan"}, 6),
        ({"series": "beds", "summaries": lambda beds: [beds.min(), beds.max()]}, 5),
        (lambda simulated, observed: np.abs(simulated - observed).sum(), 7 + 17 + 7),
    ],
)
def test_declared_distances_ignore_missing_values(distance, expected):
    assert declared(distance)(SIMULATED) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("distance", "message"),
    [
        ([{}, {"series": "death"}], "distance.1.series: unknown series 'death'; did you mean"),
        ({"weight": {"olde": 2}}, "distance.weight: .*did you mean 'old'"),
        ({"series": "beds", "until": 1}, "distance: the data have no value"),
        ({"from": "soon"}, "distance.from: "),
        ({"wieght": 1}, "distance.wieght: .*did you mean 'weight'"),
        ([{"weight": -1}], "distance.0.weight: "),
        ({"weight": 0}, "distance: every weight is zero"),
        ({"norm": "l7"}, "distance.norm: "),
        ([], "distance: "),
    ],
)
def test_a_mistaken_distance_is_refused_by_place(distance, message):
    with pytest.raises(InputError, match=message):
        declared(distance)


def test_the_default_distance_does_not_depend_on_units_or_the_seed():
    def fit(unit, seed):
        def simulate(p, rng):
            return np.column_stack([p["a"] * unit, p["b"], 0 * p["a"]])

        priors = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
        model = SimulatorModel(simulate, priors, [0.3 * unit, 0.6, 0], batch=True)
        return ABC_REJECTION.fit(model, {"tolerance": 0.5, "particles": 200}, seed=seed).draws[0]

    np.testing.assert_array_equal(fit(1, 0), fit(2**30, 0))
    reach = [np.abs(fit(1, seed) - [0.3, 0.6]).max(axis=0) for seed in (0, 1)]
    np.testing.assert_allclose(*reach, rtol=0.1)
    assert np.max(reach) < 0.1


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.sampled_from(["euclidean", "manhattan", "maximum"]),
    st.integers(2, 40),
    st.floats(0.01, 0.9),
    st.booleans(),
)
def test_early_stopping_skips_work_and_changes_no_verdict(norm, rows, share, gaussian):
    steps = []
    observed = np.where(np.arange(rows) % 5 == 3, np.nan, 1.5 * np.arange(1, rows + 1))
    model = StepModel(
        lambda p, particles, rng: {"x": 0.0},
        lambda p, state, row, rng: steps.append(len(state["x"])) or {"x": state["x"] + p["v"]},
        None,
        {"v": "uniform(0, 10)"},
        observed,
        measure=lambda p, state, rng: state["x"],
    )
    terms = [{"norm": norm, "transform": "sqrt"}, {"summaries": "peak", "weight": 0.01}]
    distance, points = declared(terms, model.data), np.linspace(0, 10, 2000)[:, None]
    tolerance = share * np.median(distance(model.simulate(points, 0))) / 2

    def verdicts(early):
        steps.clear()
        judge = Judge(distance, gaussian, early, keeps_features=True)
        return *judge.passing(model, points, tolerance, np.random.default_rng(0))[1], sum(steps)

    *whole, all_steps = verdicts(False)
    *stopped, fewer_steps = verdicts(True)
    for expected, found in zip(whole, stopped, strict=True):
        np.testing.assert_allclose(found, expected)
    assert fewer_steps < all_steps


def test_regression_recovers_a_linear_posterior_and_is_reported_apart():
    def simulate(p, rng):
        return rng.normal(p["mu"], 1, (4, len(p["mu"]))).T

    model = SimulatorModel(simulate, {"mu": "normal(0, 3)"}, [1, 2, 3, 2], batch=True)
    chosen = {"share": 0.4, "max_simulations": 10_000, "distance": {}, "regression": True}
    result = ABC_REJECTION.fit(model, chosen)
    adjusted, sd = result.tables["adjusted"]["mu"], (4 + 1 / 9) ** -0.5
    assert result.draws.std() > 1.5 * sd
    assert abs(adjusted.mean() - 8 * sd**2) < 4 * sd / np.sqrt(len(adjusted) / 2)
    assert abs(adjusted.std() / sd - 1) < 4 / np.sqrt(2 * len(adjusted))
