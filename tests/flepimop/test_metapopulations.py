"""On the synthetic inputs, which need no download."""

import shutil

import numpy as np
import pandas as pd
import pytest

import epiarena
from epiarena.experiments.flepimop.inputs import TUTORIAL_TRUTH, read_truth
from epiarena.experiments.flepimop.recovery import recovery_table
from support.metapopulation import UsStatesTwin


@pytest.fixture
def provinces(tmp_path):
    original = epiarena.load("two-provinces", synthetic=True).file.parent
    return shutil.copytree(original, tmp_path / "provinces")


def replace_in(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize("runs", [3, 35])
def test_compiled_scores_equal_the_numpy_twins(runs):
    experiment = epiarena.load("us-states", synthetic=True)
    theta = experiment.model.space.starts(np.random.default_rng(0), runs)
    twin = UsStatesTwin(experiment.file.parent)
    expected = [twin.score(point) for point in theta[-3:]]
    np.testing.assert_allclose(experiment.model.score(theta, 0)[-3:], expected, rtol=1e-7)


@pytest.mark.parametrize("step", [2, 0.5, None])
def test_a_lone_run_equals_one_in_a_batch_where_places_have_gaps_of_their_own(tmp_path, step):
    original = epiarena.load("us-states", synthetic=True).file.parent
    folder = shutil.copytree(original, tmp_path / "states")
    daily = pd.read_csv(folder / "series.csv", dtype={"subpop": str})
    daily.sample(frac=0.9, random_state=0).sort_index().to_csv(folder / "series.csv", index=False)
    changes = {"model": {"step": step}, "data": {"missing_days": "drop"}}
    model = epiarena.load(folder, changes).model
    theta = model.space.starts(np.random.default_rng(0), 1)
    alone, batch = (model.simulate(theta.repeat(runs, 0), 0, noise=False) for runs in (1, 33))
    np.testing.assert_allclose(alone[0], batch[-1], rtol=1e-6, atol=1)


def test_the_synthetic_influenza_data_fit_their_truth_better_than_the_start():
    experiment = epiarena.load("us-flu", synthetic=True)
    space = experiment.model.space
    points = [
        space.point(read_truth(experiment.file.parent)),
        *space.starts(np.random.default_rng(0), 1),
    ]
    at_truth, at_start = experiment.model.score(np.array(points), 0).sum(axis=1)
    assert at_truth > at_start + 500


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("mobility.csv", "e,large_province,90", "e,small_province,90", "line 3.*with itself"),
        (
            "mobility.csv",
            ",90\n",
            ",90\nlarge_province,small_province,1\n",
            "line 4.*twice.*line 2",
        ),
        ("mobility.csv", "e,large_province,90", "e,huge_province,90", "line 3.*huge_province"),
        ("mobility.csv", ",90", ",3001", "line 3.*above its N of 3000"),
        ("mobility.csv", ",90", ",-90", "line 3.*negative"),
        ("initial.csv", "S,11992", "S,11990", "line 3.*large_province add up to 11998.*N is 12000"),
        ("initial.csv", "small_province,S,3000\n", "", "small_province add up to 0"),
        ("initial.csv", "E,8", "EE,8", "line 3.*compartment 'EE'.*'E'"),
        ("initial.csv", "E,8", "S,8", "line 3.*twice.*line 2"),
        ("initial.csv", "E,8", "E,-8", "line 3.*negative"),
        ("initial.csv", "E,8", "E,", "line 3"),
        ("initial.csv", "small_province", "tiny_province", "line 4.*tiny_province"),
    ],
)
def test_bad_files_are_refused_with_the_line_and_cause(provinces, file, old, new, message):
    replace_in(provinces / file, old, new)
    with pytest.raises(epiarena.InputError, match=f"{file}.*{message}"):
        epiarena.load(provinces)


def test_starting_counts_may_miss_the_population_by_one(provinces):
    replace_in(provinces / "initial.csv", "S,11992", "S,11993")
    assert len(epiarena.load(provinces).model.space) == 7


def test_labels_stay_text_from_the_files_to_the_result(provinces):
    for file in provinces.glob("*.csv"):
        replace_in(file, "large_province", "06000")
        replace_in(file, "small_province", "6000")
    result = epiarena.fit(provinces, "chimeric", {"slots": 2, "iterations": 2})
    result.save("result.nc")
    kept = epiarena.Result.load("result.nc")
    assert {"Ro_relax[06000]", "Ro_relax[6000]"} < set(kept.names)
    assert kept.tables["blocks"]["block"].tolist() == ["06000", "6000"]
    assert set(epiarena.simulate(provinces, TUTORIAL_TRUTH).subpop) == {"06000", "6000"}

    replace_in(provinces / "series.csv", ",06000,", ",006000,")
    replace_in(provinces / "series.csv", ",6000,", ",6000.0,")
    with pytest.raises(epiarena.InputError, match=r"series.csv(?=.*006000)(?=.*6000\.0)"):
        epiarena.load(provinces)


@pytest.mark.parametrize(
    ("data", "frequency", "first", "count"),
    [
        ({}, "W-SAT", "2020-02-01", 32),
        ({"partial_periods": "skip"}, "W-SAT", "2020-02-08", 30),
        ({"partial_periods": "skip", "week_ends": "sunday"}, "W-SUN", "2020-02-09", 30),
        ({"aggregate": "month"}, "ME", "2020-02-29", 7),
    ],
)
def test_both_sides_are_summed_over_the_same_days_and_dated_by_the_last(
    provinces, data, frequency, first, count
):
    model = epiarena.load(provinces, {"data": data}).model
    observed = model.data.to_frame().dropna()
    assert (len(observed), observed.index[0]) == (count, pd.Timestamp(first))

    daily = pd.read_csv(provinces / "series.csv", parse_dates=["date"])
    sums = daily.pivot(index="date", columns="subpop").resample(frequency).sum()
    np.testing.assert_allclose(observed, sums[first:][:count])
    simulated = model.simulate(model.space.point(TUTORIAL_TRUTH)[None], 0, noise=False)[0]
    present = ~np.isnan(model.data.values)
    np.testing.assert_allclose(simulated[present], model.data.values[present])


@pytest.mark.parametrize("missing_days", ["drop", "skip-period"])
def test_a_week_with_a_missing_day_is_never_scored_as_whole(provinces, missing_days):
    daily = pd.read_csv(provinces / "series.csv")
    daily[daily.date != "2020-04-01"].to_csv(provinces / "series.csv", index=False)
    model = epiarena.load(provinces, {"data": {"missing_days": missing_days}}).model
    simulated = model.simulate(model.space.point(TUTORIAL_TRUTH)[None], 0, noise=False)[0]
    present = ~np.isnan(model.data.values)
    assert present.sum() == (64 if missing_days == "drop" else 62)
    np.testing.assert_allclose(simulated[present], model.data.values[present])


def test_the_same_model_runs_stochastically_for_filters_abc_and_both_samplers(provinces):
    random = epiarena.load(provinces, {"model": {"dynamics": "stochastic"}})
    assert np.isfinite(epiarena.loglik(random, "pfilter", TUTORIAL_TRUTH, particles=200).loglik)
    runs = {
        "abc-rejection": {"max_simulations": 500},
        "chimeric": {"trajectories": "stochastic", "slots": 8, "iterations": 20},
        "chimeric-exact": {
            "trajectories": "stochastic",
            "population": 32,
            "tuning_rounds": 1,
            "iterations": 20,
        },
    }
    for method, settings in runs.items():
        result = epiarena.fit(random, method, settings)
        assert result.simulator == random.model.simulator
        assert np.isfinite(result.mean()).all()


def test_many_stochastic_provinces_average_to_the_ode(provinces):
    replace_in(provinces / "initial.csv", "S,11992", "S,11000")
    replace_in(provinces / "initial.csv", "E,8", "E,1000")
    totals = []
    for dynamics, runs in (("ode", 1), ("stochastic", 64)):
        experiment = epiarena.load(provinces, {"model": {"dynamics": dynamics, "step": 0.1}})
        long = epiarena.simulate(experiment, TUTORIAL_TRUTH, runs=runs, variables=["incidHosp"])
        totals.append(long.groupby("subpop", observed=True).value.sum() / runs)
    np.testing.assert_allclose(*totals, rtol=0.06)


@pytest.mark.parametrize(
    ("method", "name", "draws", "reason"),
    [
        ("chimeric", "Ro_mod", [1.01, 1.02, 1.03], ""),
        ("chimeric", "test_limits[small_province]", [0.8, 0.9, 1], "the data cannot tell"),
        ("chimeric", "Ro_mod", [1, 1, 3], "strays pull the mean: 67%"),
        ("chimeric-exact", "Ro_mod", [1.5, 1.6, 1.7], "the search stopped short"),
        ("chimeric-exact", "Ro_mod", [0.8, 1.6, 2.4], "it trades off"),
    ],
)
def test_each_estimate_that_is_far_out_gets_its_reason(method, name, draws, reason):
    experiment = epiarena.load("two-provinces", synthetic=True)
    space = experiment.model.space
    points = np.array([space.point({**TUTORIAL_TRUTH, name: value}) for value in draws])
    result = epiarena.Result(epiarena.Target.HEURISTIC, space.names, points[None])
    reasons = recovery_table(experiment, {method: result}, TUTORIAL_TRUTH).set_index("parameter")
    assert reasons.reason[name].startswith(reason)
    assert (reasons.reason != "").sum() == bool(reason)


@pytest.mark.slow
def test_the_study_draws_its_figures_offline(tmp_path):
    out = epiarena.reproduce("flepimop", size="quick", synthetic=True, out=tmp_path / "out")
    assert len(list(out.glob("*.png"))) == 10
    summary = pd.read_csv(out / "summary.csv")
    assert len(summary) == 6
    assert summary.synthetic.all()
    page = (out / "README.md").read_text()
    assert "All inputs here are synthetic" in page
    assert all(f"({figure.name})" in page for figure in out.glob("*.png"))
