"""ABC on the England and boarding-school studies."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import epiarena
from epiarena.experiments.england import study
from epiarena.experiments.england.inputs import AGES, published
from epiarena.experiments.england.synthetic import TRUTH
from epiarena.experiments.shared.job import Job
from support.accuracy import BOARDING_SCHOOL

needs_data = pytest.mark.skipif(not os.environ.get("EPIARENA_DATA"), reason="needs EPIARENA_DATA")

POINT = {"beta": 0.133, "d_L": 1.22, "d_C": 3.52, "d_R": 1.195, "d_RC": 11, "d_D": 2.84}
POINT |= {f"rho[{a}]": x for a, x in zip(AGES, [0.057, 0.032, 0.052, 0.228, 0.555], strict=True)}
POINT |= {f"rho_prime[{a}]": x for a, x in zip(AGES, [0.13, 0.15, 0.046, 0.244, 0.81], strict=True)}
POINT |= {"initial_infected": 450, "alpha_123": 0.92, "alpha_4": 0.586, "alpha_5": 0.165}

# From the authors' code at POINT: deaths by age, people in hospital, R_t and R_all.
OUTPUTS = {
    0: [0, 0, 0, 0, 0, 0, 1.835886, 1.835903],
    1: [0.01123588, 0.02793442, 0.01213704, 0.08329293, 0.3190151, 7.829437, 1.835872, 1.835903],
    16: [4.62013, 6.143103, 2.610749, 28.73846, 50.81298, 1535.149, 1.697804, 1.700034],
    17: [5.987814, 7.944522, 3.377362, 37.24612, 65.82641, 1989.904, 1.448062, 1.450552],
    18: [7.722087, 10.17555, 4.327473, 48.06557, 84.66439, 2551.088, 1.403448, 1.406399],
    22: [18.39038, 22.1911, 9.461706, 99.33847, 138.9673, 5450.772, 1.116438, 1.121009],
    40: [26.27221, 31.23995, 14.29121, 248.2999, 251.5118, 15951.41, 0.9141158, 0.9246361],
    60: [15.10268, 18.33507, 8.582105, 156.5174, 162.4778, 12489.61, 0.956431, 0.9725206],
    83: [12.40591, 16.09032, 7.388789, 115.7249, 118.0284, 9199.46, 1.039935, 1.062637],
}
NORMS = [166.1258, 177.9345, 217.7283, 403.2568, 598.3988, 10919.8627]


@needs_data
def test_england_matches_its_authors_code():
    variables = ["deaths", "hospital", "R_t", "R_all"]
    long = epiarena.simulate("england", POINT, variables=variables)
    for day, expected in OUTPUTS.items():
        rows = long[long["time"] == day]
        found = np.concatenate([rows.loc[rows["variable"] == name, "value"] for name in variables])
        np.testing.assert_allclose(found, expected, rtol=1e-5)


@needs_data
def test_the_distance_command_matches_the_authors_distance():
    at = [f"--at={name}={value}" for name, value in POINT.items()]
    code = "from epiarena.cli import main; main()"
    command = [sys.executable, "-c", code, "distance", "england", "--json", *at]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert found["distance"] == pytest.approx(3657.085989, rel=1e-5)
    weighted = np.multiply(NORMS, [1, 1, 1, 2, 2, 0.1])
    assert list(found["shares"].values()) == pytest.approx(weighted, rel=1e-5)


@needs_data
def test_the_step_used_for_figures_barely_changes_the_distance():
    coarse = epiarena.load("england", {"model": {"step": study.QUICKER_STEP}})
    assert epiarena.distance(coarse, POINT).distance == pytest.approx(3657.085989, rel=1e-4)


def test_the_synthetic_truth_lies_well_within_the_studys_tolerances():
    experiment = epiarena.load("england", synthetic=True)
    assert 0 < epiarena.distance(experiment, TRUTH).distance < 1250
    assert epiarena.distance(experiment, TRUTH | {"beta": 0}).distance > 10_000


@pytest.mark.slow
def test_the_quick_reproduction_draws_every_figure(tmp_path):
    epiarena.reproduce("england", size="quick", synthetic=True, out=tmp_path)
    assert {file.name[0] for file in tmp_path.glob("*.png")} == set("123456789")
    table = pd.read_csv(tmp_path / "estimates.csv")
    assert (abs(table["smc-6000 mean"] - table["truth mean"]) < 3 * table["smc-6000 sd"]).all()
    assert "inputs are synthetic" in (tmp_path / "README.md").read_text()


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("method", ["abc-smc", "abc-pmc"])
def test_england_agrees_with_the_published_fit(method, tmp_path):
    england = epiarena.load("england")
    result = epiarena.fit(england.edited({"model": {"step": study.QUICKER_STEP}}), method)
    study.describe(Job("england", "default", False, tmp_path, 0, None), england, {"fit": result})
    assert pd.read_csv(tmp_path / "estimates.csv")["fit gap"].abs().max() < 0.75
    medians = pd.read_csv(tmp_path / "R.csv", index_col=["fit", "day"]).loc["fit", "median"]
    assert medians.between(published("r")["low"], published("r")["high"]).all()
    if method == "abc-smc":
        assert result.converged and abs(result.mean()["beta"] - 0.13) < 0.01


def errors_by_generation(method, **settings):
    """The Wasserstein distance between two normals, in exact sds, averaged over the parameters."""
    moments = epiarena.fit("boarding-school", method, settings).tables["moments"]
    mean, sd = np.array([BOARDING_SCHOOL[name] for name in moments["parameter"]]).T
    errors = np.hypot(moments["mean"] - mean, moments["sd"] - sd) / sd
    return errors.groupby(moments["generation"]).mean().to_numpy()


def test_abc_approaches_the_exact_boarding_school_posterior_as_the_tolerance_falls():
    errors = errors_by_generation("abc-smc", max_simulations=300_000)
    assert (np.diff(errors[::-2]) > 0).all()
    assert errors[-1] < errors[0] / 10


@pytest.mark.slow
def test_smc_comes_nearer_the_exact_boarding_school_posterior_than_rejection():
    assert errors_by_generation("abc-smc")[-1] < 0.75 * errors_by_generation("abc-rejection")[-1]
