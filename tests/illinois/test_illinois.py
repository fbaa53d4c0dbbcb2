"""The reference values come from the lab's own C model, run under pomp."""

import os

import numpy as np
import pandas as pd
import pytest

import epiarena
from epiarena.cli import main
from epiarena.experiments.illinois.inputs import SETTINGS
from epiarena.experiments.illinois.synthetic import TRUTH
from epiarena.models.kernels.families import log_density

needs_data = pytest.mark.skipif(not os.environ.get("EPIARENA_DATA"), reason="needs EPIARENA_DATA")

POINT_A = dict(zip(TRUTH, [0.016, 0.008, 0.0114, 0.0099, 105, 117, 3700], strict=True))
# Region and date; then the mean and sd of D and of S, each followed by its standard error.
FORWARD = [
    ("1", "2020-04-01", 10.41, 0.10, 3.261, 0.069, 1728123, 22, 700, 16),
    ("1", "2020-04-22", 53.13, 0.28, 8.92, 0.20, 1716637, 61, 1938, 44),
    ("1", "2020-05-15", 152.36, 0.62, 19.63, 0.43, 1691399, 145, 4592, 104),
    ("2", "2020-04-01", 12.01, 0.11, 3.411, 0.080, 2360704, 35, 1114, 25),
    ("2", "2020-04-22", 103.97, 0.44, 13.99, 0.32, 2313028, 182, 5770, 130),
    ("2", "2020-05-15", 611.5, 2.0, 63.3, 1.4, 2084370, 781, 24700, 551),
    ("3", "2020-04-01", 320.27, 0.58, 18.26, 0.41, 8329315, 155, 4894, 112),
    ("3", "2020-04-22", 2135.0, 1.8, 58.5, 1.3, 7572422, 499, 15770, 360),
    ("3", "2020-05-15", 8100.0, 4.7, 147.6, 3.2, 5897766, 865, 27341, 630),
]
REGIONAL_LOG_LIKELIHOODS = np.array([[-41.84, -55.35, -137.24], [0.13, 0.15, 0.08]])


def forward_errors(experiment, runs):
    """How far each mean and sd lies from the reference, in standard errors."""
    long = epiarena.simulate(
        experiment, POINT_A, runs=runs, variables=["D", "S"], until="2020-05-15"
    )
    long = long[long["time"].isin(pd.to_datetime([row[1] for row in FORWARD]))]
    totals = long.groupby(["variable", "region", "time", "run"], observed=True)["value"].sum()
    errors = []
    for region, date, *figures in FORWARD:
        for variable, (mean, mean_se, sd, sd_se) in zip(
            "DS", np.reshape(figures, (2, 4)), strict=True
        ):
            values = totals[variable, region, pd.Timestamp(date)]
            errors.append((values.mean() - mean) / np.hypot(mean_se, values.sem()))
            errors.append((values.std() - sd) / np.hypot(sd_se, values.sem() / np.sqrt(2)))
    return np.abs(errors)


@needs_data
def test_the_prepared_tables_have_the_published_totals():
    experiment = epiarena.load("illinois")
    deaths, folder = experiment.model.data.to_frame(), experiment.file.parent
    assert deaths.count().tolist() == [34, 33, 34]
    assert deaths.sum().tolist() == [39, 79, 1439]
    people = pd.read_csv(folder / "population.csv").groupby("region")["value"].sum()
    assert people.tolist() == [1_734_949, 2_372_210, 8_633_921]
    contacts = sum(pd.read_csv(folder / f"contacts_{x}.csv", index_col=0) for x in SETTINGS)
    by_age = [22.870, 38.831, 29.735, 29.354, 28.466, 28.596, 15.347, 10.949, 7.060]
    assert contacts.sum(axis=1).tolist() == pytest.approx(by_age, abs=1e-3)


@needs_data
def test_forward_means_and_sds_match_the_labs_model():
    assert forward_errors(epiarena.load("illinois"), runs=384).max() < 4


@needs_data
def test_simulate_writes_whole_days_past_the_data_under_the_public_names():
    at = [f"--at={name}={value}" for name, value in POINT_A.items()]
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", "illinois", *at, "--until=2020-05-15", "--variables=D,S", "--out=a.csv"])
    table = pd.read_csv("a.csv")
    assert table.columns.tolist() == ["run", "time", "region", "age", "variable", "value"]
    days = pd.date_range("2020-03-01", "2020-05-15").strftime("%Y-%m-%d")
    assert table["time"].unique().tolist() == days.tolist()
    assert table["variable"].value_counts().to_dict() == dict.fromkeys("DS", len(days) * 27)


@needs_data
def test_an_order_one_step_late_is_told_apart():
    late = {"model": {"interventions": {"shelter_in_place": {"from": "2020-03-16 + 0.1"}}}}
    assert forward_errors(epiarena.load("illinois", late), runs=384).max() > 8


@needs_data
def test_regional_log_likelihoods_match_the_labs_model():
    found = epiarena.loglik("illinois", "pfilter", POINT_A, particles=384, replicates=8)
    parts, (expected, se) = found.tables["parts"], REGIONAL_LOG_LIKELIHOODS
    assert (abs(parts["log_likelihood"] - expected) < 4 * np.hypot(parts["se"], se)).all()


def test_the_reporting_density_matches_the_labs():
    p, k = 0.95 * 0.85, 7.092
    densities = log_density("betabinomial", [0, 3, 60], [2, 5, 80], k * p, k * (1 - p))
    assert densities == pytest.approx([-2.8776682, -1.8044985, -3.7386458], abs=1e-7)


def test_synthetic_deaths_favour_their_truth():
    experiment = epiarena.load("illinois", synthetic=True)
    faster = {name: value * (1.3 if "beta2" in name else 1) for name, value in TRUTH.items()}
    true, wrong = (
        epiarena.loglik(experiment, "pfilter", at, particles=256, replicates=1).tables["parts"]
        for at in (TRUTH, faster)
    )
    assert (true["log_likelihood"] > wrong["log_likelihood"] + 5).all()


@pytest.mark.slow
def test_the_quick_study_draws_its_figures():
    out = epiarena.reproduce("illinois", size="quick", synthetic=True, out="study")
    assert {path.stem for path in out.glob("*.png")} == {"fit", "search", "ridge", "scenarios"}
    assert "synthetic" in (out / "README.md").read_text()
    assert pd.read_csv(out / "ridge.csv")["beta1"].tolist() == [0.01, 0.03]


@pytest.mark.slow
def test_a_fit_to_synthetic_deaths_recovers_transmission_under_the_order():
    settings = {"particles": 384, "polish": 4, "polish_particles": 128, "evaluation_particles": 256}
    estimate = epiarena.fit(epiarena.load("illinois", synthetic=True), "if2", settings).mean()
    for name in ("beta2[1]", "beta2[2]", "beta2[3]"):
        assert estimate[name] == pytest.approx(TRUTH[name], rel=0.15)


def test_no_draw_from_the_prior_can_infect_more_people_than_there_are():
    experiment = epiarena.load("illinois", synthetic=True)
    crowded = TRUTH | {"initial_infected[3]": 1e8}
    susceptible = epiarena.simulate(experiment, crowded, variables=["S"])
    assert susceptible.groupby("region", observed=True)["value"].max().tolist()[2] == 0
