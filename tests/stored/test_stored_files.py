"""What each release stored still opens whole. `support/stored.py` makes the samples."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import epiarena
from epiarena import Comparison, Method
from epiarena.records.snapshot import Snapshot
from support import stored


@pytest.fixture(autouse=True, params=sorted(stored.FOLDER.glob("*.zip")), ids=lambda z: z.stem)
def release(request):
    shutil.unpack_archive(request.param)


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr(Method, "fit", lambda *_, **__: pytest.fail("a kept fit was not used"))


def read(file):
    return json.loads(Path(file).read_text())


def delete_all_but_the_fits(folder):
    for file in [*Path(folder).rglob("*.csv"), *Path(folder).glob("*.json")]:
        file.unlink()


def like(old, new):
    """`new` without the entries that later releases have added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: like(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(like, old, new))
    return new


def test_every_record_says_its_format():
    records = list(Path().glob("*/**/*.json"))
    assert len(records) == 4 and all(read(file)["epiarena_format"] >= 1 for file in records)


def test_a_comparison_its_results_and_its_sweep_are_read_back():
    then = read("contents.json")
    assert like(then, stored.contents(Comparison.load("comparison"))) == then


def test_its_report_is_drawn_and_its_inputs_are_ready_for_a_rerun():
    comparison = epiarena.report("comparison")
    assert "Sweep" in comparison.report.read_text("utf-8")
    experiment = epiarena.load(Snapshot.load(comparison.folder).file)
    assert experiment.model.data.digest() == comparison.origin["data_sha256"]


def test_a_finished_comparison_resumes_with_its_fits(no_fitting, monkeypatch):
    monkeypatch.setattr("epiarena.comparing.compare.publish", lambda *_: None)
    then, now = read("contents.json"), stored.contents(stored.compare(resume=True))
    assert like(then["results"], now["results"]) == then["results"]
    assert now["sweep"][0]["scores"]["cpu_seconds"] == then["sweep"][0]["scores"]["cpu_seconds"]


def test_an_unfinished_fit_is_resumed(monkeypatch, caplog):
    """Where its method now asks for other work, that is done again; but it is never refused."""
    monkeypatch.setattr("epiarena.fitting.fit.publish", lambda *_: None)
    result = epiarena.fit(stored.experiment(), "pmmh", out="unfinished", resume=True)
    assert result.draws.shape == (2, 50, 2) and "starts again" not in caplog.text


def test_a_calibration_resumes_with_its_ranks(no_fitting):
    ranks, record = pd.read_csv("calibration/ranks.csv"), read("calibration/calibration.json")
    delete_all_but_the_fits("calibration")
    stored.calibrate(resume=True, workers=1)
    pd.testing.assert_frame_equal(pd.read_csv("calibration/ranks.csv")[ranks.columns], ranks)
    assert record.keys() <= read("calibration/calibration.json").keys()


def test_a_forecast_resumes_with_its_fits_and_keeps_its_columns(no_fitting):
    def columns():
        return {(f, name) for f in Path("forecast").rglob("*.csv") for name in pd.read_csv(f)}

    before, record = columns(), read("forecast/forecast.json")
    delete_all_but_the_fits("forecast")
    stored.forecast(resume=True)
    assert before <= columns() and record.keys() <= read("forecast/forecast.json").keys()
