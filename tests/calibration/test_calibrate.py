"""Calibration from end to end, on samplers that are right or wrong in known ways."""

import json
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import epiarena
from epiarena import Capability, InputError, Result, Target, population_result
from epiarena.cli import main
from epiarena.methods.runtime import processes
from epiarena.models.errors import FitError
from support import networks
from support.known_answers import POSTERIOR_SD, ROWS, Levels, maximise, toy_method


class ScoredLevels(Levels):
    def lacks(self, capability):
        return None if capability is Capability.SCORE else super().lacks(capability)

    def score(self, theta, key):
        return -0.5 * np.sum((self.data.values - theta[:, None]) ** 2, axis=1)


def as_posterior(model, noise):
    return model.data.values.sum(axis=0) / (1 + ROWS) + POSTERIOR_SD * noise


def weighted(model, settings, run):
    """Importance sampling from a proposal that is too wide and off centre."""
    noise = run.stream.rng().normal(0.7, 2, (1000, 2))
    log_weights = np.sum(((noise - 0.7) / 2) ** 2 - noise**2, axis=1) / 2
    theta = as_posterior(model, noise)
    return population_result(Target.POSTERIOR, model.space.names, theta, log_weights)


def unweighted(model, settings, run):
    return replace(weighted(model, settings, run), log_weights=None)


def autocorrelated(model, settings, run):
    """Its first hundred draws are worth about one."""
    shocks = run.stream.rng().normal(size=(2, 8000, 2))
    noise = signal.lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], shocks, axis=1)[:, 500:]
    ess = np.full(2, 15_000 * 0.02 / 1.98)
    return Result(Target.POSTERIOR, model.space.names, as_posterior(model, noise), ess=ess)


def stuck(model, settings, run):
    theta = as_posterior(model, np.tile(run.stream.rng().normal(size=2), (1, 500, 1)))
    return Result(Target.POSTERIOR, model.space.names, theta, ess=np.ones(2), converged=False)


def narrow(model, settings, run):
    theta = as_posterior(model, run.stream.rng().normal(0, 0.75, (500, 2)))
    return population_result(Target.POSTERIOR, model.space.names, theta)


def prior(model, settings, run):
    theta = model.space.sample(run.stream.rng(), 500)
    return population_result(Target.POSTERIOR, model.space.names, theta)


def failing_above(limit):
    def fit(model, settings, run):
        if model.data.values.mean() > limit:
            raise FitError("the readings are too high")
        return weighted(model, settings, run)

    return toy_method("fragile", fit)


def calibrated(function, model=None, **options):
    method = toy_method(function.__name__, function)
    return epiarena.calibrate(model or ScoredLevels(), method, **{"workers": 1} | options)


@pytest.mark.parametrize("sampler", [weighted, autocorrelated])
def test_a_sound_sampler_passes(sampler):
    found = calibrated(sampler)
    assert found.calibrated, found
    for figures in found.to_json()["parameters"].values():
        assert figures["coverage50"] == pytest.approx(0.5, abs=3.5 * 0.035)
        assert figures["coverage90"] == pytest.approx(0.9, abs=3.5 * 0.021)


@pytest.mark.parametrize(
    ("sampler", "datasets", "words"),
    [(narrow, 200, "too narrow"), (unweighted, 50, "too wide"), (stuck, 30, "30 did not converge")],
)
def test_an_unsound_sampler_fails(sampler, datasets, words):
    found = calibrated(sampler, datasets=datasets)
    assert not found.calibrated
    assert words in found.verdict


@pytest.mark.parametrize(
    ("model", "measure"), [(ScoredLevels, "log-likelihood"), (Levels, "closeness to the data")]
)
def test_only_the_fit_to_the_data_exposes_the_prior(model, measure):
    found = calibrated(prior, model(), datasets=50)
    assert [name for name, one in found.findings.items() if one.faults] == [measure]
    assert "explain the data less well" in found.verdict


def test_a_noisy_likelihood_exposes_the_prior_too():
    assert calibrated(prior, "small-sir", datasets=30).findings["log-likelihood"].faults


def test_whole_numbers_are_ranked_fairly():
    def coin(model, settings, run):
        heads = run.stream.rng().random((200, 1)) < 0.2 + 0.6 * model.data.values.item()
        return population_result(Target.POSTERIOR, model.space.names, heads.astype(float))

    def told(parameters, rng):
        return np.where(
            rng.random(len(parameters["k"])) < 0.8, parameters["k"], 1 - parameters["k"]
        )

    model = epiarena.SimulatorModel(told, {"k": "integers(0, 1)"}, [1], batch=True)
    assert calibrated(coin, model, datasets=50).calibrated


@pytest.mark.parametrize(
    ("limit", "datasets", "passes"), [(1.6, 200, True), (0, 20, False), (-10, 3, False)]
)
def test_failed_fits_are_counted(limit, datasets, passes):
    found = epiarena.calibrate(ScoredLevels(), failing_above(limit), datasets=datasets, workers=1)
    assert found.failed == found.ranks["beta"].isna().sum() > 0
    assert found.calibrated == passes
    assert "the readings are too high" in found.verdict


def test_gaps_in_the_data_stay_gaps():
    def checked(model, settings, run):
        assert np.isnan(model.data.values).sum() == 1
        return prior(model, settings, run)

    model = Levels()
    model.data.values[3, 1] = np.nan
    assert calibrated(checked, model, datasets=3).failed == 0


def test_a_network_is_given_new_readings_counts_and_events():
    counts = "counts(rate=0.2 + extra * infected)"
    observations = {"messages": networks.MESSAGES, "tests": networks.TESTS, "alerts": counts}
    model, theta = networks.simulated(observations, periods=4).model, np.array([[0.8, 2.0]])
    runs = 300
    fresh = [model.resimulated(theta, key) for key in range(runs)]
    found, wanted = (
        np.array([one.data.values for one in fresh]),
        model.simulate(theta.repeat(10 * runs, 0), 0),
    )
    assert (np.isnan(found) == np.isnan(model.data.values)).all()
    errors = (found.mean(axis=0) - wanted.mean(axis=0)) / wanted.std(axis=0) * (runs / 1.1) ** 0.5
    assert np.nanmax(np.abs(errors)) < 4.5

    record = fresh[0].spread().record
    assert (np.lexsort((record.times, record.owners)) == np.arange(len(record.times))).all()


@pytest.mark.slow
def test_ordering_is_calibrated_on_a_network():
    found = epiarena.calibrate("five-hosts", "ordering", {"ess": 100}, datasets=60)
    assert found.calibrated and not found.failed, found


def test_what_cannot_be_calibrated_is_refused():
    with pytest.raises(InputError, match="only a maximum"):
        calibrated(maximise)
    with pytest.raises(InputError, match="cannot simulate"):
        calibrated(prior, epiarena.LikelihoodModel(min, {"a": "normal(0, 1)"}, [1]))
    with pytest.raises(InputError, match="at least 2"):
        calibrated(prior, datasets=1)


def test_resuming_adds_data_sets_and_refits_none():
    first = calibrated(weighted, datasets=5, out="out")
    longer = calibrated(weighted, datasets=8, out="out", resume=True)
    pd.testing.assert_frame_equal(longer.fits[:5], first.fits, check_exact=True)
    pd.testing.assert_frame_equal(longer.ranks, calibrated(weighted, datasets=8).ranks)


@pytest.mark.slow
def test_processes_give_the_same_ranks(monkeypatch):
    monkeypatch.setattr(processes, "SECONDS_WORTH_A_PROCESS", 0)

    def telling(model, settings, run):
        return replace(weighted(model, settings, run), converged=os.getpid() == parent)

    parent = os.getpid()
    here, there = (calibrated(telling, datasets=5, workers=workers) for workers in (1, 2))
    assert (here.unconverged, there.unconverged) == (0, 3)
    pd.testing.assert_frame_equal(here.ranks, there.ranks, check_exact=True)


def test_the_command(capsys, tmp_path):
    arguments = "calibrate small-sir --method pmmh --datasets 3 --set pmmh.ess=100 --out out"
    with pytest.raises(SystemExit, match="0"):
        main([*arguments.split(), "--json", "--no-track"])
    answer = json.loads(capsys.readouterr().out)
    assert answer["calibrated"] is True
    assert answer["parameters"].keys() == {"beta", "gamma"}
    assert {"coverage50", "coverage90"} <= answer["parameters"]["beta"].keys()
    assert len(pd.read_csv("out/ranks.csv")) == 3
    assert (tmp_path / "out/ranks.png").exists()
