"""Ctrl-C, a kill and a full disk, as a user meets them."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import epiarena
from epiarena import Experiment, InputError, Method, Result
from support.known_answers import Levels, Miss, install_toys, sample_levels
from support.servers import running, wait_until
from support.small_fits import DATA, ENTRIES


def step(model, task):
    return task


def stepping(model, settings, run):
    run.map(step, range(3))
    return sample_levels(model, settings, run)


@pytest.fixture
def work(monkeypatch):
    """The tasks that were really run. Ctrl-C comes at the one numbered `interrupt_at`."""

    class Work(list):
        interrupt_at = None

    def spread(function, model, tasks):
        for task in tasks:
            if len(done) == done.interrupt_at:
                done.interrupt_at = None
                raise KeyboardInterrupt
            done.append(task)
            yield function(model, task), 0

    done = Work()
    monkeypatch.setattr("epiarena.methods.run.spread", spread)
    install_toys(monkeypatch, *(Method(name, "", stepping, Miss) for name in ("first", "second")))
    monkeypatch.setattr("epiarena.reporting.page.write_report", lambda _: None)
    monkeypatch.setattr("epiarena.judging.scores.classifier_accuracy", lambda *_: 0.5)
    return done


def compare(**options):
    experiment = Experiment(name="toy", model=Levels(["beta"]))
    return epiarena.compare(experiment, "first,second", track=False, **options)


def test_ctrl_c_in_a_comparison_loses_no_finished_task(work, capsys):
    work.interrupt_at = 5
    with pytest.raises(KeyboardInterrupt):
        compare()
    assert "add --resume" in capsys.readouterr().err
    [folder] = Path("epiarena-output/toy").iterdir()
    with pytest.raises(InputError, match="is unfinished"):
        epiarena.log(folder)
    with pytest.raises(InputError, match="a change in the seed"):
        compare(resume=True, seed=1)

    resumed = compare(resume=True)
    assert (resumed.folder, len(work)) == (folder, 6)
    for name, result in compare().results.items():
        assert_array_equal(resumed.results[name].draws, result.draws)


def test_resuming_a_finished_fit_adds_nothing_to_it(work):
    first = epiarena.fit(Levels(), "first", out="out")
    again = epiarena.fit(Levels(), "first", out="out", resume=True)
    assert_array_equal(again.draws, first.draws)
    assert len(work) == 3
    assert Path("out/checkpoints/first.journal").stat().st_size < 1000


def test_a_fit_that_could_not_be_saved_is_recovered_from_its_checkpoint(work, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Result, "save", full)
        unsaved = epiarena.fit(Levels(), "first", out="out")
    assert "make room, then add --resume" in capsys.readouterr().err
    epiarena.fit(Levels(), "first", out="out", resume=True)
    assert_array_equal(Result.load("out/first.nc").draws, unsaved.draws)
    assert len(work) == 3


def test_a_killed_process_resumes_to_the_same_draws():
    DATA.to_csv("ill.csv", index=False)
    entries = ENTRIES | {"data": {"file": "ill.csv", "time": "day"}}
    entries["methods"] = {"emcee": {"ensembles": 2, "warmup": 20, "steps": 1000}}
    Path("tiny.yaml").write_text(json.dumps(entries))
    journal = Path("out/checkpoints/emcee.journal")
    command = ["fit", "tiny.yaml", "--method", "emcee", "--out", "out", "--no-track"]
    with running("-c", "from epiarena.cli import main; main()", *command) as process:
        wait_until(lambda: journal.exists() and journal.stat().st_size > 3000)
        process.kill()
    assert not Path("out/emcee.nc").exists()

    resumed = epiarena.fit("tiny.yaml", "emcee", out="out", resume=True)
    unbroken = epiarena.fit("tiny.yaml", "emcee")
    assert_array_equal(resumed.draws, unbroken.draws)
    assert resumed.cost.simulations == unbroken.cost.simulations

    Path("tiny.yaml").write_text(json.dumps(entries).replace("size=20", "size=21"))
    with pytest.raises(InputError, match="a change in the model"):
        epiarena.fit("tiny.yaml", "emcee", out="out", resume=True)
