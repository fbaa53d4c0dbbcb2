import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiarena
from epiarena import Comparison, Experiment, InputError
from epiarena.models.errors import FitError
from epiarena.records.publishing import publish
from support.known_answers import Levels, install_toys, sample_levels, toy_method
from support.small_fits import outbreak


def test_repeats_give_the_mean_and_standard_error_of_separate_fits(toys):
    comparison = epiarena.compare(Levels(), "narrow", repeats=4, seed=3)
    exact = comparison.results["exact"]
    fits = [epiarena.fit(Levels(), "narrow", seed=seed) for seed in range(3, 7)]
    ratios = [fit.sd()["beta"] / exact.sd()["beta"] for fit in fits]
    scores = comparison.scores["narrow"]
    assert scores.sd_ratio == pytest.approx(np.mean(ratios))
    assert scores.errors["sd_ratio"] == pytest.approx(np.std(ratios, ddof=1) / 2)
    given = {name for name, value in scores.overall().items() if value is not None}
    assert given - set(scores.errors) == {"fits"} and "0.21±0.00" in repr(comparison)


def test_a_repeat_that_fails_counts_against_the_method(toys):
    def fickle(model, settings, run):
        if run.stream.seed == 1:
            raise FitError("bad luck")
        return sample_levels(model, settings, run)

    comparison = epiarena.compare(Levels(), [toy_method("fickle", fickle)], repeats=4)
    assert comparison.scores["fickle"].converged_share == 0.75 and not comparison.ranks
    assert "only 75%" in str(comparison.verdict) and "bad luck" in str(comparison.verdict)


def test_a_sweep_resumes_and_can_be_extended(toys, monkeypatch, capsys):
    def counted(model, settings, run):
        # In a file, since whatever a method can see in memory is part of its fingerprint.
        with Path("calls").open("a") as calls:
            print(f"{settings.draws}/{run.stream.seed}", file=calls)
        if len(Path("calls").read_text().split()) == 3:
            raise KeyboardInterrupt
        return sample_levels(model, settings, run)

    def sweep(draws):
        experiment = Experiment(model=Levels(), sweep={"sound.draws": draws, "seed": [5, 6]})
        return epiarena.compare(experiment, "sound,narrow", out="out", resume=True)

    install_toys(monkeypatch, toy_method("sound", counted))
    with pytest.raises(KeyboardInterrupt):
        sweep([200])
    assert "is kept in out; add --resume" in capsys.readouterr().err
    comparison = sweep([200, 20_000])
    assert "seed 5) was already done" in capsys.readouterr().err
    calls = " ".join(Path("calls").read_text().split())
    assert calls == "4000/0 200/5 200/6 200/6 20000/5 20000/6"
    few, many = (point.scores for point in comparison.sweep)
    assert few.fits == 2 and few.wasserstein > 3 * many.wasserstein


def test_a_sweep_is_reported_and_read_back(toys, monkeypatch):
    monkeypatch.setattr("epiarena.comparing.compare.publish", publish)
    experiment = Experiment(model=Levels(), sweep={"budget": [100, "1s"], "sound.draws": [50, 500]})
    comparison = epiarena.compare(
        experiment, "sound,broken", repeats=2, reference="sampler", track=False
    )
    table = pd.read_csv(comparison.folder / "sweep.csv")
    assert table["converged_share"].tolist()[:4] == [0, 1, 0, 1] and table["failure"].count() == 2
    assert (comparison.folder / "figures/sweep.png").exists()
    assert all(title in comparison.report.read_text() for title in ("Agreement", "Sweep"))
    loaded = Comparison.load(comparison.folder)
    assert json.dumps(loaded.to_json()) == json.dumps(comparison.to_json())


@pytest.mark.slow
def test_a_sweep_of_the_step_size_shows_its_error(monkeypatch):
    monkeypatch.setattr("epiarena.comparing.compare.publish", lambda *_: None)
    edits = {"sweep": {"model.step": [1, 0.05]}, "methods": {"pmmh": {"ess": 400}}}
    coarse, fine = epiarena.compare(outbreak().edited(edits), "pmmh").sweep
    assert coarse.scores.target_error > 3 * coarse.scores.sampling_error
    assert fine.scores.target_error < coarse.scores.target_error / 2


@pytest.mark.parametrize(
    "entries, message",
    [
        ({"sweep": {"suond.draws": [1]}}, "sweep.suond.draws: .*did you mean 'sound'"),
        ({"sweep": {"sound.drwas": [1]}}, "sweep.sound.drwas: .*did you mean 'draws'"),
        ({"sweep": {"sound.draws": [1, "many"]}}, "sweep.sound.draws: at 'many': .*integer"),
        ({"sweep": {"budget": ["1s", "soon"]}}, "sweep.budget: at 'soon': should be CPU time"),
        ({"sweep": {"seed": [1, -2]}}, "sweep.seed.1: should be a whole number"),
        ({"sweep": {"draws": [1]}}, "sweep.draws: should be budget, seed"),
        ({"sweep": {"budget": []}}, "sweep.budget: .*at least 1"),
        ({"sweep": {"seed": [*range(200)], "budget": [*range(1, 200)]}}, "more than 10,000 fits"),
        ({"repeats": 0}, "repeats: should be greater than 0"),
        ({"reference": "best"}, "reference: should be 'exact', 'sampler' or 'none'"),
    ],
)
def test_mistakes_are_refused_before_any_work(toys, entries, message):
    with pytest.raises(InputError, match=message):
        epiarena.compare(Experiment(model=Levels(), **entries), "sound")
    assert not Path("epiarena-output").exists()
