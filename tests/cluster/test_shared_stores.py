"""Against a real `mlflow server`, and a SQLite store that two processes share."""

import json
import os
from pathlib import Path

import pytest

import epiarena
from epiarena import EpiarenaError, Experiment, Result
from epiarena.cli import main
from epiarena.records.store import Store
from support.known_answers import Levels, install_toys
from support.servers import HOST, free_port, is_listening, running, wait_until

pytestmark = pytest.mark.slow  # Starting MLflow takes some 15 s a process.

COMPARE = """
import pathlib, sys, time
import epiarena
from epiarena.records import tracking
from support.known_answers import TOYS, Levels

def log_together(comparison, tags, log=tracking.log_comparison):
    pathlib.Path(f"ready-{sys.argv[1]}").touch()
    while len(list(pathlib.Path().glob("ready-*"))) < 2:
        time.sleep(0.01)
    return log(comparison)

tracking.log_comparison = log_together
for toy in TOYS:
    epiarena.register_method(toy)
experiment = epiarena.Experiment(name="toy", model=Levels(["beta"]))
epiarena.compare(experiment, "sound", seed=int(sys.argv[1]))
"""


def runs_of(name):
    client = Store.current().client()
    return client, client.search_runs([client.get_experiment_by_name(name).experiment_id])


def test_a_fit_made_while_the_server_was_down_is_logged_later(tmp_path, monkeypatch, capsys):
    install_toys(monkeypatch)
    port = free_port()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://{HOST}:{port}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    result = epiarena.fit(Experiment(name="toy", model=Levels()), "sound", out="out", track=True)
    assert "epiarena log out" in capsys.readouterr().err
    with pytest.raises(EpiarenaError, match="logging to MLflow failed"):
        epiarena.log("out")

    server = ["-m", "mlflow", "server", "--host", HOST, "--port", port, "--workers", 1]
    server += ["--backend-store-uri", f"sqlite:///{tmp_path}/server.db"]
    with running(*server, "--artifacts-destination", tmp_path / "artifacts"):
        wait_until(lambda: is_listening(port))
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["log", "out", "--json"])
        client, [run] = runs_of("toy")
        assert json.loads(capsys.readouterr().out) == {"run_id": run.info.run_id}
        saved = client.download_artifacts(run.info.run_id, "sound.nc", str(tmp_path))
    assert (Result.load(saved).draws == result.draws).all()


def test_two_comparisons_at_once_share_a_new_store():
    options = {"env": os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}}
    with running("-c", COMPARE, 1, **options) as one, running("-c", COMPARE, 2, **options) as two:
        assert (one.wait(600), two.wait(600)) == (0, 0)
    _, runs = runs_of("toy")
    found = sorted((run.data.params["seed"], run.info.run_name, run.info.status) for run in runs)
    names = ("compare toy", "exact", "sound")
    assert found == [(seed, name, "FINISHED") for seed in "12" for name in names]
    assert len(list(Path("epiarena-output/toy").glob("*/report.html"))) == 2
