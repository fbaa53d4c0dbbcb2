"""Scores against their definitions, written out plainly, and the files that a hub would get."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epiarena
from epiarena.forecasting.baseline import random_walk
from epiarena.forecasting.hubverse import HubSection
from epiarena.forecasting.origins import Origin
from epiarena.forecasting.scoring import score
from epiarena.models.data import Cell, Data

ALPHAS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
FLUSIGHT_LEVELS = sorted(round(x, 3) for a in [*ALPHAS, 1] for x in {a / 2, 1 - a / 2})


def crps(samples, observed):
    """The integral of the squared gap between the forecast's distribution and the outcome's."""
    knots = np.sort(np.append(samples, observed))
    below = (samples[:, None] <= knots[:-1]).mean(axis=0)
    return np.sum((below - (observed <= knots[:-1])) ** 2 * np.diff(knots))


def wis(quantiles, observed):
    """Equations 1 and 2 of Bracher et al. (2021)."""
    total = abs(observed - quantiles[0.5]) / 2
    for alpha in ALPHAS:
        low, high = quantiles[round(alpha / 2, 3)], quantiles[round(1 - alpha / 2, 3)]
        outside = max(low - observed, 0) + max(observed - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * outside)
    return total / (len(ALPHAS) + 0.5)


@settings(max_examples=15)
@given(st.lists(st.integers(0, 30), min_size=7, max_size=7), st.integers(-5, 40))
def test_scores_match_their_definitions(values, observed):
    samples = np.array(values, float)
    quantiles = {level: sorted(values)[int(level * 7)] for level in FLUSIGHT_LEVELS}
    found = score(samples[:, None], np.array([observed], float))
    assert found["crps"][0] == pytest.approx(crps(samples, observed), abs=1e-9)
    assert found["wis"][0] == pytest.approx(wis(quantiles, observed), abs=1e-9)


@pytest.fixture(scope="module")
def flu(tmp_path_factory):
    brief = {
        "chimeric": {"slots": 4, "iterations": 5},
        "abc-rejection": {"max_simulations": 200},
    }
    experiment = epiarena.load("us-flu", {"methods": brief}, synthetic=True)
    origins, out = ["2022-11-05", "2023-02-11"], tmp_path_factory.mktemp("flu")
    return experiment, epiarena.forecast(experiment, list(brief), origins=origins, runs=50, out=out)


def submissions(found, model):
    files = sorted((found.folder / "hubverse" / model).iterdir())
    return files, [pd.read_csv(file, dtype={"location": str}) for file in files]


@pytest.mark.parametrize("method", ["chimeric", "abc-rejection", "baseline"])
def test_us_flu_scores_match_those_worked_out_from_the_files(flu, method):
    experiment, found = flu
    admissions = pd.read_csv(experiment.file.parent / "series.csv", dtype={"subpop": str})
    truth = admissions.set_index(["date", "subpop"])["admissions"].to_dict()
    places = [cell.label("subpop") for cell in experiment.model.data.columns]
    cases = []
    _, tables = submissions(found, f"epiarena-{method.replace('-', '_')}")
    for origin, table in zip(["2022-11-05", "2023-02-11"], tables, strict=True):
        samples = found.samples(method, origin)
        for (horizon, date, place), rows in table.groupby(
            ["horizon", "target_end_date", "location"]
        ):
            if (observed := truth.get((date, place))) is not None:
                at = dict(zip(rows["output_type_id"], rows["value"], strict=True))
                covered = at[0.25] <= observed <= at[0.75], at[0.05] <= observed <= at[0.95]
                own = samples[:, horizon, places.index(place)]
                cases.append([crps(own, observed), wis(at, observed), *covered])
    reported = found.table().loc[method]
    assert reported["cases"] == len(cases) == 51 * (4 + 2)
    expected = np.mean(cases, axis=0)
    np.testing.assert_allclose(reported[["crps", "wis", "coverage50", "coverage90"]], expected)
    to_beat = found.table().loc["baseline", "wis"]
    assert reported["relative_wis"] == pytest.approx(expected[1] / to_beat)


def test_the_files_are_as_flusight_takes_them(flu):
    (file, _), (table, _) = submissions(flu[1], "epiarena-chimeric")
    assert file.name == "2022-11-12-epiarena-chimeric.csv"
    assert set(table) == {
        *("reference_date", "target", "horizon", "target_end_date", "location"),
        *("output_type", "output_type_id", "value"),
    }
    fixed = table[["reference_date", "target", "output_type"]].drop_duplicates()
    assert fixed.to_numpy().tolist() == [["2022-11-12", "wk inc flu hosp", "quantile"]]
    assert set(table["horizon"]) == {0, 1, 2, 3}
    ahead = pd.to_datetime(table["target_end_date"]) - pd.to_datetime(table["reference_date"])
    assert (ahead.dt.days == 7 * table["horizon"]).all()
    assert table["output_type_id"].tolist() == FLUSIGHT_LEVELS * 4 * 51
    values = table["value"].to_numpy().reshape(-1, 23)
    assert values.dtype == int
    assert (np.diff(values, prepend=0) >= 0).all()


def test_locations_are_named_as_the_hub_names_them(flu):
    hub = HubSection.read(flu[0].entries["hubverse"])
    cells = [Cell("admissions", (("subpop", code),)) for code in ("06000", "10000")]
    assert [hub.location_of(cell) for cell in cells] == ["06", "10"]


def test_the_baseline_walks_from_the_last_value():
    values = np.array([[100, 2, np.nan], [110, 0, np.nan], [100, np.nan, np.nan], [1e6, 1e6, 1]])
    data = Data(np.arange(4.0), tuple(map(Cell, "abc")), values)
    origin = Origin("2", 2.0, np.array([3.0, 4, 5]), np.zeros((3, 3)))
    large, small, unseen = random_walk(data, origin, 4000, np.random.default_rng(0)).T
    np.testing.assert_allclose(large.mean(axis=1), 100)
    np.testing.assert_allclose(large.var(axis=1), [100, 200, 300], rtol=0.1)
    assert set(small[0]) == {0, 4}
    assert np.isnan(unseen).all()
