"""Against figures from flepiMoP's own simulator, gempyor 2.1."""

import json
import os
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

import epiarena
from epiarena.cli import application
from epiarena.experiments.flepimop import inputs
from support.metapopulation import UsStatesTwin

pytestmark = pytest.mark.skipif("EPIARENA_DATA" not in os.environ, reason="needs the study data")

# By variable and date, or None for the total over all dates.
PROVINCES = ("large_province", "small_province")
PROVINCE_SERIES = {
    ("incidI", "2020-02-01"): (1.12731001, 2.38715258e-05),
    ("incidI", "2020-03-14"): (104.923906, 1.06985459),
    ("incidI", "2020-05-01"): (14.7229596, 0.908528974),
    ("incidCase", "2020-06-06"): (8.243263, 2.49896716),
    ("incidCase", "2020-06-07"): (16.6307438, 5.24134229),
    ("incidHosp", "2020-03-21"): (5.2461953, 0.0534927294),
    ("currHosp", "2020-07-01"): (16.9379826, 7.35220718),
    ("incidDeath", "2020-08-31"): (0.101479931, 0.00862432965),
    ("incidI", None): (5885.83105, 776.648915),
    ("incidCase", None): (1939.41807, 339.149563),
    ("incidHosp", None): (292.456177, 38.7503462),
    ("incidDeath", None): (57.3956677, 7.67708676),
}
STATES = ("06000", "36000", "11000", "56000", "all")
STATE_SERIES = {
    ("incidI", "2023-08-01"): (7265.31831, 3619.81846, 128.108821, 107.457956, 60051.4979),
    ("incidI", "2024-02-01"): (223314.496, 3511.4312, 448.230703, 92.3965095, 1279526.7),
    ("incidCase", "2024-03-15"): (163095.874, 291182.302, 6678.18415, 7471.89949, 1252005.46),
    ("incidHosp", "2023-12-15"): (2551.89398, 38.6597717, 50.7861231, 1.13306532, 27292.1691),
    ("currHosp", "2024-04-15"): (44679.2561, 55709.1794, 334.877578, 2136.09796, 282178.629),
    ("incidI", None): (28763824.0, 17577004.0, 657558.081, 504997.56, 226795603),
    ("incidHosp", None): (1438191.06, 878850.191, 32877.9038, 25249.875, 11339000.7),
    ("incidDeath", None): (287638.065, 175770.032, 6575.5806, 5049.97335, 2267395.89),
}
STATE_SCORES = (-792.001869, -665.903376, -482.216506, -439.784638, -30053.8477)


def at_truth(name):
    experiment = epiarena.load(name)
    return experiment, inputs.read_truth(experiment.file.parent)


def scores_by_place(model, truth, places, runs):
    scores = model.score(np.tile(model.space.point(truth), (runs, 1)), 0)[-1]
    labels = np.array([cell.label("subpop") for cell in model.data.columns])
    return [scores[(labels == place) | (place == "all")].sum() for place in places]


@pytest.mark.parametrize(
    ("name", "until", "places", "expected"),
    [
        ("two-provinces", "2020-08-31", PROVINCES, PROVINCE_SERIES),
        ("us-states", None, STATES, STATE_SERIES),
    ],
)
def test_series_match(name, until, places, expected):
    variables = sorted({variable for variable, _ in expected})
    long = epiarena.simulate(*at_truth(name), variables=variables, until=until)
    for (variable, day), values in expected.items():
        rows = long[(long.variable == variable) & (long.time == day if day else True)]
        found = [rows.value[(rows.subpop == place) | (place == "all")].sum() for place in places]
        assert found == pytest.approx(values, rel=1e-6), (variable, day)


@pytest.mark.parametrize("runs", [1, 33])
@pytest.mark.parametrize(
    ("name", "places", "expected"),
    [("two-provinces", PROVINCES, (-58.9997416, -41.1407982)), ("us-states", STATES, STATE_SCORES)],
)
def test_log_likelihoods_match_alone_and_in_batches(name, places, expected, runs):
    experiment, truth = at_truth(name)
    found = scores_by_place(experiment.model, truth, places, runs)
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("runs", [1, 32])
def test_the_influenza_data_and_start_match(runs):
    model = epiarena.load("us-flu").model
    assert model.data.values.shape == (21, 51)
    assert model.data.values.sum() == 201_142
    start = model.space.starts(np.random.default_rng(0), runs)
    assert model.score(start, 0).sum(axis=1) == pytest.approx(-9107.374, rel=1e-6)


def test_the_command_line_reads_the_truth_from_a_file():
    truth = epiarena.load("us-states").file.parent / inputs.TRUTH_FILE
    arguments = ["loglik", "us-states", "--method", "ode", "--at-file", str(truth), "--json"]
    answer = json.loads(CliRunner().invoke(application(), arguments).stdout)
    assert answer["loglik"] == pytest.approx(STATE_SCORES[-1], rel=1e-6)


def test_the_numpy_twin_matches_too():
    experiment, truth = at_truth("us-states")
    scores = UsStatesTwin(experiment.file.parent).score(experiment.model.space.point(truth))
    assert scores.sum() == pytest.approx(STATE_SCORES[-1], rel=1e-6)


def test_the_two_state_version_matches(tmp_path):
    folder = shutil.copytree(epiarena.load("us-states").file.parent, tmp_path / "two")
    both = ["06000", "36000"]
    series = epiarena.study_file(
        "HopkinsIDD/flepiMoP",
        "ad62f2d00082de5b60e62100be7b24fddc6931da",
        "examples/simple_usa_statelevel/model_input/data/generated_gt_data.csv",
        "7ae3f720ff34743134018bd3a76a0cda22d1088e1f844e223af9864096efee99",
    )
    values = np.load(series.parents[2] / "parameter_ground_truth.npy")
    edits = {
        "model": {"strata": {"subpop": both}},
        "tables": {
            "N": {"where": {"subpop": both}},
            "commuters": {"where": {"ori": both, "dest": both}},
        },
        "data": {"file": str(series)},
    }
    model = epiarena.load(folder, edits).model
    found = scores_by_place(model, dict(zip(model.space.names, values, strict=True)), both, 1)
    assert found == pytest.approx((-772.752987, -694.015935), rel=1e-6)
