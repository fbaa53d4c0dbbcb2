"""The exact method on declared models, against values computed apart from this project."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from epiarena.methods.exact import EXACT
from epiarena.methods.exact.likelihood import exact_likelihood
from epiarena.methods.run import Stream
from epiarena.models.build import build_model
from support import accuracy

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
POSTERIORS = {
    "eyam": accuracy.EYAM,
    "boarding-school": accuracy.BOARDING_SCHOOL,
    "boarding-school-ode": accuracy.BOARDING_SCHOOL_ODE,
}


def example(name):
    folder = EXPERIMENTS / name.removesuffix("-ode").replace("-", "_")
    entries = yaml.safe_load((folder / "experiment.yaml").read_text())
    if name.endswith("-ode"):
        entries["model"]["dynamics"] = "ode"
    sections = ("model", "parameters", "observations", "data")
    return build_model({section: entries[section] for section in sections}, folder)


@pytest.mark.parametrize("name", POSTERIORS)
def test_log_likelihoods(name):
    model = example(name)
    for theta, reference in accuracy.LOG_LIKELIHOODS[name].items():
        found = exact_likelihood(model, np.array(theta), Stream(0))
        assert found.loglik == pytest.approx(reference, abs=1e-4)
        assert not found.warnings


@pytest.mark.parametrize(
    "name", ["eyam", "boarding-school-ode", pytest.param("boarding-school", marks=pytest.mark.slow)]
)
def test_posteriors(name):
    result = EXACT.fit(example(name))
    assert result.converged
    assert not result.warnings
    accuracy.assert_accurate(result, POSTERIORS[name], mean_within=0.01, sd_within=0.01)
    figures, (best, height) = result.diagnostics, accuracy.MAXIMA[name]
    assert figures["log_evidence"] == pytest.approx(accuracy.LOG_EVIDENCES[name], abs=1e-3)
    assert figures["log_likelihood"] == pytest.approx(height, abs=1e-3)
    assert [figures["maximum_beta"], figures["maximum_gamma"]] == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize(
    "observation",
    [
        "poisson(I + 0.1)",
        "negbinomial(mean=I + 0.1, size=3)",
        "negbinomial(mean=I + 0.1, size=1 + I)",
        "binomial(I, 0.7)",
        "normal(I, 0.05)",
        "lognormal(log(I + 1), 0.01)",
    ],
)
def test_no_state_exceeds_the_ceiling(observation):
    declaration = {
        "model": {
            "compartments": {"I": 30, "R": 0},
            "transitions": {"recovery": {"from": "I", "to": "R", "rate": "gamma"}},
            "start": 0,
        },
        "parameters": {"gamma": "uniform(0, 1)"},
        "observations": {"y": observation},
        "data": {"file": pd.DataFrame({"day": [1], "y": [7]}), "time": "day"},
    }
    chain, theta = build_model(declaration, ".").chain(), np.array([0.5])
    highest = chain.log_densities(np.arange(31)[:, None], theta, 0).max()
    assert highest - 1e-9 <= chain.log_ceiling(theta, 0) < highest + 1.5
