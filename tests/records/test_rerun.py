"""A past run is reported and repeated from its record alone."""

import json
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import epiarena
from epiarena import Experiment, InputError, Method, Result
from epiarena.cli import main
from epiarena.methods import run as run_module
from epiarena.methods.runtime.journal import Journal
from epiarena.records.provenance import provenance
from epiarena.records.snapshot import Snapshot
from epiarena.records.store import Store
from support.known_answers import Levels, Miss, install_toys, sample_levels
from support.small_fits import DATA, ENTRIES, outbreak

TIMED = {"max_seconds": 20, "max_simulations": 20_000, "particles": 50}


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("epiarena.reporting.page.write_report", lambda _: None)


def set_clock(monkeypatch, tick):
    """Each look at the clock takes `tick` seconds."""

    class Clock:
        now = 0.0

        def perf_counter(self):
            self.now += tick
            return self.now

    monkeypatch.setattr(run_module, "time", Clock())


def command(capsys, *arguments):
    capsys.readouterr()
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*arguments, "--json"])
    return json.loads(capsys.readouterr().out)


def test_the_store_alone_rebuilds_and_repeats_a_comparison(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/store/mlflow.db")
    monkeypatch.setattr("epiarena.judging.scores.classifier_accuracy", lambda *_: 0.5)
    Path("mine/tables").mkdir(parents=True)
    DATA.to_excel("mine/tables/ill.xlsx", index=False)
    entries = ENTRIES | {"data": {"file": "tables/ill.xlsx", "time": "day"}}
    Path("mine/tiny.yaml").write_text(json.dumps(entries | {"methods": {"abc-rejection": TIMED}}))
    tiny = epiarena.load("mine/tiny.yaml", {"methods": {"exact": {"draws": 300}}})
    Path("mine/tables/ill.xlsx").write_text("changed while the fit runs")
    with monkeypatch.context() as slow:
        set_clock(slow, 1.0)
        first = epiarena.compare(tiny, "abc-rejection", seed=4, out="mine/out")
    timed, page = first.results["abc-rejection"], first.report.read_text()
    assert timed.cost.simulations < TIMED["max_simulations"] / 2, "time is what ended it"
    shutil.rmtree("mine")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")

    client = Store.current().client()
    runs = client.search_runs([client.get_experiment_by_name("tiny").experiment_id])
    ids = {run.info.run_name: run.info.run_id for run in runs}
    inputs = {used.dataset.name for run in runs for used in run.inputs.dataset_inputs}
    assert inputs == {"tables/ill.xlsx"}
    rebuilt = command(capsys, "report", ids["abc-rejection"])
    assert Path(rebuilt["report"]).read_text() == page

    monkeypatch.setattr("epiarena.reporting.page.write_report", lambda _: None)
    whole = command(capsys, "rerun", ids["compare tiny"], "--no-track", "--workers", "1")
    assert whole["matches"] == {"exact": True, "abc-rejection": True}
    assert_array_equal(Result.load(Path(whole["folder"], "abc-rejection.nc")).draws, timed.draws)
    assert whole["methods"]["abc-rejection"]["simulations"] == timed.cost.simulations

    child = command(capsys, "rerun", ids["abc-rejection"])
    assert (child["identical"], child["matches"]) == (True, {"abc-rejection": True})
    asked = f"tags.rerun_of = '{ids['abc-rejection']}' and tags.identical = 'true'"
    [repeat] = client.search_runs([runs[0].info.experiment_id], asked)
    assert epiarena.rerun(repeat.info.run_id, track=False).identical

    with pytest.raises(InputError, match="has no run 0000"):
        epiarena.rerun("0" * 32)
    foreign = client.create_run(runs[0].info.experiment_id).info.run_id
    with pytest.raises(InputError, match="not a fit or a comparison"):
        epiarena.report(foreign)


def test_without_the_recorded_clock_the_draws_differ_and_it_says_so(undrawn, monkeypatch):
    with monkeypatch.context() as slow:
        set_clock(slow, 1.0)
        epiarena.fit(outbreak(), "abc-rejection", TIMED, out="first")
    assert "are identical" in repr(epiarena.rerun("first", track=False))

    for file, edit in {
        "as-run/replay.json": lambda record: record.update(clocks={}),
        "comparison.json": lambda record: record["origin"]["versions"].update(numpy="1.0"),
    }.items():
        edit(record := json.loads(Path("first", file).read_text()))
        Path("first", file).write_text(json.dumps(record))
    again = epiarena.rerun("first", track=False)
    assert not again.identical
    assert "NOT identical: abc-rejection. Since then, numpy went from 1.0 to" in repr(again)


def test_a_cpu_budget_is_replayed_in_repeats_and_in_a_sweep_over_files(undrawn):
    Path("tables").mkdir()
    (DATA + 1).to_csv("tables/other.csv", index=False)
    terms = {"budget": "0.2s", "repeats": 2, "sweep": {"data.file": ["tables/other.csv"]}}
    experiment = Experiment(**ENTRIES, **terms, data=DATA, reference="none")
    epiarena.fit(outbreak(), "abc-rejection", {"max_simulations": 1000, "particles": 20})
    first = epiarena.compare(experiment, "abc-rejection", out="first", track=False)
    assert first.sweep[0].scores and not first.failed
    shutil.rmtree("tables")
    again = epiarena.rerun("first", track=False, workers=1)
    assert again.matches == {"abc-rejection": True, "further fits": True}


def test_python_code_is_asked_for_and_nothing_else_is_taken_with_it(undrawn, monkeypatch):
    install_toys(monkeypatch)
    own = Method("own", "", sample_levels, Miss)
    epiarena.fit(Levels(), own, {"draws": 50}, seed=2, out="first")
    with pytest.raises(InputError, match=r"register_method\(your_method\)"):
        epiarena.rerun("first")
    epiarena.register_method(own)
    with pytest.raises(InputError, match=r"model was Python code.*rerun\('first', your_experi"):
        epiarena.rerun("first")
    other = Levels()
    other.data = replace(other.data, values=other.data.values + 1)
    with pytest.raises(InputError, match="not those of the recorded run"):
        epiarena.rerun("first", other)
    with pytest.raises(InputError, match="holds the run itself"):
        epiarena.rerun("first", Levels(), out="first")
    given = Experiment(model=Levels(), methods={"own": {"draws": 60}})
    assert epiarena.rerun("first", given, track=False).identical


def test_a_python_distance_on_a_declared_model_is_put_back(undrawn):
    def distance(simulated, observed):
        return float(np.abs(simulated - observed).sum())

    declared = outbreak().edited({"distance": distance})
    epiarena.fit(declared, "abc-rejection", {"max_simulations": 200, "particles": 20}, out="first")
    with pytest.raises(InputError, match="distance was Python code"):
        epiarena.rerun("first")
    assert epiarena.rerun("first", declared, track=False).identical


def test_python_values_and_tables_of_one_name_survive_in_the_snapshot():
    for folder, size in (("a", 40), ("b", 2)):
        Path(folder).mkdir()
        Path(folder, "n.csv").write_text(f"place,n\n06000,{size}\nNO,{size + 1}\n")
    days = pd.date_range("2024-01-02", periods=2, name="date")
    experiment = Experiment(
        model=ENTRIES["model"]
        | {"strata": {"place": ("06000", "NO")}, "start": date(2024, 1, 1), "step": np.float64(0.1)}
        | {"compartments": {"S": "N - seeds", "I": "seeds", "R": 0}},
        tables={
            "N": {"file": Path("a/n.csv").absolute(), "by": "place"},
            "seeds": {"file": "b\\..\\b\\n.csv", "by": "place"},
            "season": {"values": {date(2024, 1, 1): 1 / 3, date(2024, 1, 2): 1e-7}},
        },
        parameters={"beta": "uniform(0.5, 3)", "gamma": 0.1 + 0.2},
        observations={"ill": "normal(mean=I * season, sd=1)"},
        data={
            "file": pd.DataFrame({"ill[06000]": [1.234, np.nan], "ill[NO]": ["<5", 7]}, days),
            "time": "date",
            "replace": {"<5": None},
        },
    )
    provenance(experiment, "fit", [], 0)
    Snapshot.save(experiment, Path("out"))
    for folder in "ab":
        shutil.rmtree(folder)
    restored = epiarena.load("out/as-run").model
    assert Snapshot.load(Path("out")).python == []
    assert restored.data.digest() == experiment.model.data.digest()
    theta = np.array([[2.0]])
    assert_array_equal(restored.simulate(theta, 1), experiment.model.simulate(theta, 1))


def test_a_networkx_graph_survives_in_the_snapshot():
    graph = nx.Graph([(1, 2, {"weight": 0.1}), (2, 3, {"weight": 1 / 3})])
    experiment = Experiment(
        model={"network": graph, "infected": [1], "infection_rate": "k * weight"}
        | {"start": 0, "end": 5},
        parameters={"k": "uniform(0, 3)"},
        observations={"messages": "events(rate=0.5 + infected(source))"},
        data=pd.DataFrame({"time": [0.1 + 0.2, 2.5], "source": [1, 2], "target": [2, 3]}),
    )
    Snapshot.save(experiment, Path("out"))
    before, after = (epiarena.loglik(x, "exact", {"k": 1}) for x in (experiment, "out/as-run"))
    assert before.loglik == after.loglik


@pytest.mark.parametrize("name", ["../checkpoints/a.journal", "/checkpoints/a.journal", "a.nc"])
def test_a_record_cannot_name_a_file_outside_its_checkpoints(name):
    Path("as-run").mkdir()
    record = {"epiarena_format": 1, "python": [], "clocks": {name: []}}
    Path("as-run/replay.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="no checkpoint of this run"):
        Snapshot.load(Path())


@pytest.mark.parametrize(("run", "cause"), [("abc", "neither a folder"), ("a" * 32, "no MLflow")])
def test_a_run_that_is_nowhere_is_refused(run, cause):
    with pytest.raises(InputError, match=cause):
        epiarena.rerun(run)
    assert not Path("epiarena-output/mlflow.db").exists()


def test_an_interrupted_rerun_keeps_the_recorded_clock_and_belongs_to_its_fit():
    path = Path("journal")
    Journal.prime(path, [1.5, 2.5])
    with Journal(path, {"seed": "1"}, resume=True) as journal:
        assert journal.clock(9) == 1.5
    with pytest.raises(InputError, match="a change in the seed"):
        Journal(path, {"seed": "2"}, resume=True)
    with Journal(path, {"seed": "1"}, resume=True) as journal:
        assert [journal.clock(9) for _ in range(3)] == [1.5, 2.5, 9]
