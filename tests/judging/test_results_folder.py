import sys
from pathlib import Path

import pandas as pd
import psutil
import pytest

import epiarena
from epiarena import EpiarenaError, Study
from epiarena.fitting.keeping import fit_and_keep, journals
from epiarena.fitting.pairing import pair
from epiarena.leaderboard.warden import Warden
from support.known_answers import Levels


def fit_here(warden, pairing, folder, seed, most_seconds):
    if pairing.method.name == "broken":
        return "it was stopped"
    with journals([pairing], folder, seed, resume=True) as [journal]:
        return fit_and_keep(pairing, folder, seed, 1, journal)


def test_all_goes_on_past_a_failure_and_resumes(toys, monkeypatch):
    drawn = []

    def study(name, fails=0):
        def draw(*, out, **_):
            drawn.append(name)
            if drawn.count(name) <= fails:
                raise OSError("the disk is full")
            (out / "README.md").write_text("# Title\n")

        return Study(name, "A toy.", Path("unused"), reproduce=draw)

    def load(name, edits, synthetic):
        experiment = epiarena.load(Levels(), edits)
        experiment.study = name
        return experiment

    studies = {"first": study("first", fails=1), "second": study("second")}
    for module in ("studies.reproduce", "studies.index", "leaderboard.running"):
        monkeypatch.setattr(f"epiarena.{module}.all_studies", lambda: studies)
    monkeypatch.setattr("epiarena.leaderboard.running.load", load)
    monkeypatch.setattr("epiarena.leaderboard.running.publish", lambda *_: None)
    monkeypatch.setattr(Warden, "fit", fit_here)

    with pytest.raises(EpiarenaError, match="first: the disk is full"):
        epiarena.reproduce("all")
    assert epiarena.reproduce("all") == Path("results") and drawn == ["first", "second", "first"]
    index = Path("results/README.md").read_text()
    assert index.index("leaderboard/leaderboard.png") < index.index("first/README.md) | A toy.")
    table = pd.read_csv("results/leaderboard/leaderboard.csv", index_col=["study", "method"])
    assert table.loc["second", "standing"].to_dict() == {
        "exact": "reference",
        "sound": "agrees",
        "narrow": "too narrow",
        "climber": "unscored",
        "broken": "failed",
    }
    assert "broken failed: it was stopped" in Path("results/leaderboard/README.md").read_text()


@pytest.mark.parametrize(
    "script, seconds, why",
    [
        ("while True: pass", 0.3, "after 0.3 CPU seconds"),
        ("import time; held = b'x' * 10**8; time.sleep(600)", 5, "0.05 GB"),
        ("pass", 5, None),
    ],
)
def test_a_process_that_runs_away_is_ended(script, seconds, why):
    process = psutil.Popen([sys.executable, "-c", script])
    found = Warden(most_bytes=5e7).watch(process, seconds)
    assert process.poll() is not None and (why in found if why else found is None)


def test_a_fit_apart_equals_one_here_and_is_not_run_twice(monkeypatch):
    experiment = epiarena.load("boarding-school", {"budget": 3000})
    pairing = pair(experiment, "abc-rejection")
    apart = Warden().fit(pairing, Path("out"), 1, 300)
    assert (apart.draws == epiarena.fit(experiment, "abc-rejection", seed=1).draws).all()
    monkeypatch.setattr(psutil, "Popen", None)
    monkeypatch.setattr(epiarena.Method, "identity", None)  # As if the code had changed.
    assert (Warden().fit(pairing, Path("out"), 1, 300).draws == apart.draws).all()
