import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiarena
from epiarena import Capability, Comparison, Experiment, InputError, Result, Target
from epiarena.models.errors import ModelError
from epiarena.reporting.page import write_report
from support.known_answers import Levels, install_toys, sample_levels, toy_method


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    install_toys(monkeypatch)


@pytest.fixture
def unpublished(monkeypatch):
    """Figures take most of a toy comparison's time."""
    monkeypatch.setattr("epiarena.comparing.compare.publish", lambda *_: None)


def findings(comparison):
    return {finding.method: finding for finding in comparison.verdict.findings}


def test_the_default_is_the_main_methods_that_suit(unpublished):
    comparison = epiarena.compare(Levels())
    assert list(comparison.results) == ["exact", "sound", "narrow"]
    assert "it is a toy" in comparison.refused["picky"]
    assert comparison.verdict.headline == (
        "The exact answer is matched by sound. Do not rely on narrow here."
    )
    assert "about five times too sure of beta" in findings(comparison)["narrow"].text
    assert "1.1 sd too low" in findings(comparison)["narrow"].text
    assert 0.75 <= comparison.scores["sound"].data_coverage <= 1
    assert comparison.folder.parent == Path("epiarena-output/experiment")
    assert Path("epiarena-output/.gitignore").read_text() == "*\n"


@pytest.mark.parametrize(
    "miss, standing, words",
    [
        ({"scale": 3.1}, "differs", "about three times too unsure of beta"),
        ({"scale": 0.7}, "too narrow", "about 30% too narrow for beta"),
        ({"shift": 0.5}, "differs", "beta 0.5 sd too high"),
        ({"draws": 150}, "agrees", "every mean within"),
        ({"draws": 20}, "unconverged", "did not converge"),
    ],
)
def test_the_verdict_follows_the_scores_and_allows_for_chance(unpublished, miss, standing, words):
    finding = findings(epiarena.compare(Levels(), [toy_method("mine", **miss)]))["mine"]
    assert finding.standing == standing and words in finding.text


def test_the_reference_is_computed_even_if_not_named(unpublished):
    answer = epiarena.compare(Levels(), "sound").to_json()
    assert list(answer["methods"]) == ["sound"] and answer["reference"]["method"] == "exact"
    assert answer["methods"]["sound"]["scores"]["mean_error"] < 0.1


def test_with_no_exact_answer_the_fits_are_still_compared(monkeypatch):
    install_toys(monkeypatch, toy_method("exact", needs=[Capability.CHAIN]))
    comparison = epiarena.compare(Levels(), "narrow,climber", track=False)
    assert comparison.reference is None and comparison.scores["narrow"].mean_error is None
    assert "There is no exact answer: the model cannot" in comparison.report.read_text()


def test_one_failure_does_not_cost_the_others(unpublished):
    comparison = epiarena.compare(Levels(), ["broken", toy_method("nan", shift=np.nan), "sound"])
    assert comparison.failed["broken"] == "ZeroDivisionError: a bug"
    assert "not numbers" in comparison.failed["nan"]
    assert findings(comparison)["sound"].standing == "agrees"


def test_finished_work_is_saved_after_a_fault():
    def half_done(model, settings, run):
        error = ModelError("the simulator gave NaN")
        error.result = sample_levels(model, settings, run)
        raise error

    with pytest.raises(ModelError):
        epiarena.fit(Levels(), toy_method("mine", half_done), out="out")
    assert Result.load("out/mine.nc").draws.shape == (1, 4000, 2)


@pytest.mark.parametrize(
    "methods, settings, message",
    [
        ("spy,picky", {}, "picky does not suit: .*it is a toy. Methods that do: exact, sound"),
        ("spy,suond", {}, "did you mean 'sound'"),
        ("spy,sound", {"sound": {"draws": "many"}}, "methods.sound.draws: .*integer"),
        ("spy", {"narrow": {"drwas": 5}}, "methods.narrow.drwas: .*did you mean 'draws'"),
        ("spy", {"narow": {}}, "methods.narow: .*did you mean 'narrow'"),
    ],
)
def test_mistakes_are_refused_before_any_work(monkeypatch, methods, settings, message):
    install_toys(monkeypatch, toy_method("spy", lambda *_: pytest.fail("a method ran")))
    with pytest.raises(InputError, match=message):
        epiarena.compare(Experiment(model=Levels(), methods=settings), methods)
    assert not Path("epiarena-output").exists()


def test_an_unusable_folder_is_refused_before_any_work():
    Path("taken").touch()
    with pytest.raises(InputError, match="taken: cannot be used as a folder"):
        epiarena.fit(Levels(), "broken", out="taken")


def test_settings_come_from_the_call_then_the_method_then_the_shared_distance():
    own = {"sound": {"draws": 200, "shift": 1}, "narrow": {"distance": {"norm": 1}}}
    experiment = Experiment(model=Levels(), methods=own, distance={"norm": 2})
    settings = epiarena.fit(experiment, "sound", {"draws": 300}).settings
    assert (settings["draws"], settings["shift"], settings["distance"]) == (300, 1, {"norm": 2})
    assert epiarena.fit(experiment, "narrow").settings["distance"] == {"norm": 1}
    assert not list(Path().iterdir())


def test_a_folder_holds_all_that_is_needed_to_rebuild_its_report():
    experiment = Experiment(name="../<i>$x_$", model=Levels(["<script>", "$a^$"]))
    comparison = epiarena.compare(experiment, "all", track=False)
    page = comparison.report.read_text()
    assert comparison.folder.parent.parent == Path("epiarena-output")
    assert "<script>" not in page and "<i>" not in page and "five times too sure" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="(.*?)"', page))
    table = pd.read_csv(comparison.folder / "scores.csv", index_col="method")
    assert table.loc["narrow", "sd_ratio"] == comparison.scores["narrow"].sd_ratio
    assert comparison.results["climber"].target is Target.MAXIMUM

    loaded = Comparison.load(comparison.folder)
    comparison.report.unlink()
    write_report(loaded)
    assert loaded.report.read_text() == page
    assert json.dumps(loaded.to_json()) == json.dumps(comparison.to_json())


def test_a_large_model_gets_a_report_of_ordinary_size(monkeypatch):
    model = Levels([f"level[{number}]" for number in range(200)])
    model.data.values[2, :150] = np.nan
    install_toys(monkeypatch, toy_method("exact", draws=1000))
    comparison = epiarena.compare(model, [toy_method("off", draws=500, shift=2)], track=False)
    page = comparison.report.read_text()
    assert page.count("<img") < 25 and "level[199]" in page and 'alt="level[0]"' in page
    [band] = comparison.bands["exact"]
    assert band.quantiles[0][2] < band.observed[2] < band.quantiles[-1][2] < band.quantiles[0][3]


def test_a_full_disk_costs_no_fit(monkeypatch, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert epiarena.fit(Levels(), "sound", out="out").converged
    assert "No space left" in capsys.readouterr().err and not list(Path("out").glob("*.*"))
