import socket
from pathlib import Path

import pytest

import epiarena
from epiarena import Experiment, Result
from epiarena.records.store import Store
from support.known_answers import Levels, install_toys


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    install_toys(monkeypatch)


def test_a_comparison_is_a_parent_run_with_a_child_for_each_method(tmp_path):
    model = Levels(["rho[80+]", "rho[80%]", "odd[../]"])
    distance = {"long": "x" * 10_000}
    experiment = Experiment(name="toy", model=model, distance=distance)
    comparison = epiarena.compare(experiment, "sound,narrow,broken", seed=3)

    assert Store.current().database == tmp_path / "epiarena-output/mlflow.db"
    client, runs = runs_of("toy")
    parent, sound = runs.pop("compare toy"), runs["sound"]
    assert set(runs) == {"exact", "sound", "narrow", "broken"}
    assert {run.data.tags["mlflow.parentRunId"] for run in runs.values()} == {parent.info.run_id}
    assert (sound.info.status, runs["broken"].info.status) == ("FINISHED", "FAILED")

    assert sound.data.metrics.keys() == runs["narrow"].data.metrics.keys()
    assert sound.data.metrics["wasserstein"] == comparison.scores["sound"].wasserstein
    means = comparison.results["sound"].mean()
    assert set(means) <= set(sound.data.metrics.values())
    assert sound.data.params["seed"] == "3" and sound.data.params["settings/draws"] == "4000"
    assert sound.data.params["data_sha256"] == model.data.digest()
    assert "version/numpy" in sound.data.tags
    [data] = sound.inputs.dataset_inputs
    assert model.data.digest().startswith(data.dataset.digest)
    assert runs["narrow"].data.tags["verdict"] == "too narrow"
    note = runs["narrow"].data.tags["mlflow.note.content"]
    assert r"rho\[80+\] = " in note and f"epiarena rerun {runs['narrow'].info.run_id}" in note
    assert "a bug" in runs["broken"].data.tags["mlflow.note.content"]
    history = client.get_metric_history(sound.info.run_id, "trace/log_likelihood")
    assert [(point.step, point.value) for point in history] == [(1, -3), (2, -2)]

    saved = Path(client.download_artifacts(sound.info.run_id, "", str(tmp_path)))
    assert Result.load(saved / "sound.nc").settings["distance"] == distance
    assert "x" * 10_000 in (saved / "settings.json").read_text()
    assert (saved / "sound.png").exists()
    shared = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert {"report.html", "figures", "scores.csv"} <= shared
    assert not Path("mlruns").exists()


def runs_of(experiment):
    client = Store.current().client()
    found = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    return client, {run.info.run_name: run for run in found}


def test_a_calibration_and_a_forecast_are_logged():
    experiment = Experiment(name="toy", model=Levels())
    calibration = epiarena.calibrate(experiment, "narrow", datasets=20, workers=1, track=True)
    forecast = epiarena.forecast(experiment, "sound", origins=5, horizon=2, runs=20, track=True)
    client, runs = runs_of("toy")
    assert set(runs) == {"calibrate narrow", "forecast toy", "sound", "baseline"}
    assert all(run.inputs.dataset_inputs for run in runs.values())

    def files(run):
        return {file.path for file in client.list_artifacts(run.info.run_id)}

    run = runs["calibrate narrow"]
    assert run.data.tags["verdict"] == "not calibrated" and run.data.params["datasets"] == "20"
    assert run.data.tags["mlflow.note.content"] == calibration.verdict
    assert run.data.metrics["calibration/calibrated"] == 0
    assert (
        run.data.metrics["calibration/beta/coverage90"] == calibration.findings["beta"].coverage90
    )
    assert files(run) == {"calibration.json", "ranks.csv", "ranks.png"}

    parent, run = runs["forecast toy"], runs["sound"]
    assert run.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert run.data.metrics.keys() == runs["baseline"].data.metrics.keys()
    assert run.data.metrics["forecast/wis"] == forecast.table().loc["sound", "wis"]
    history = client.get_metric_history(run.info.run_id, "forecast/by_horizon/crps")
    by_horizon = forecast.table("horizon")["crps"]["sound"]
    assert {point.step: point.value for point in history} == by_horizon.to_dict()
    assert files(parent) == {"forecast.json", "quantiles.csv", "scores.csv", "forecast.png"}
    assert all("WIS" in one.data.tags["mlflow.note.content"] for one in (parent, run))


def test_a_server_that_is_down_costs_no_fit(monkeypatch, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        result = epiarena.fit(Levels(), "sound", out="out", track=True)
    assert "logging to MLflow failed, but the results are kept in out" in capsys.readouterr().err
    assert (Result.load("out/sound.nc").draws == result.draws).all()
    assert not Path("epiarena-output").exists()


def test_the_interface_refuses_a_port_that_is_taken():
    refusal = pytest.raises(epiarena.InputError, match="try --port")
    with socket.create_server(("127.0.0.1", 0)) as taken, refusal:
        epiarena.ui(taken.getsockname()[1], browser=False)


def test_a_store_whose_making_was_cut_short_is_made_afresh(monkeypatch):
    def interrupted(engine):
        raise KeyboardInterrupt

    store = Store.current()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("mlflow.store.db.utils._upgrade_db", interrupted)
        store.client()
    assert store.database.stat().st_size == 0
    assert [found.name for found in store.client().search_experiments()] == ["Default"]
