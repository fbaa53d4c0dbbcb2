import itertools
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_equal

import epiarena
from epiarena import InputError, Target
from epiarena.methods.registry import all_methods
from epiarena.methods.runtime.budget import END, Budget, paced
from epiarena.methods.runtime.journal import Journal
from epiarena.models.errors import FitError
from epiarena.models.meter import count_simulations
from support.known_answers import Levels, toy_method
from support.small_fits import outbreak, substance

SLOW_SIMULATIONS = {"abcpy-rejection": 300, "abcpy-pmc": 400, "ordering": 1000}
HUNGRY = {"pmmh", "if2", "if2-pmmh", "particles-pmmh", "particles-smc2", "synthetic-likelihood"}


@pytest.mark.parametrize(
    "written, budget",
    [
        ("60s", Budget(60, True)),
        ("1.5 min", Budget(90, True)),
        ("up to 2h", Budget(7200, True, True)),
        ("1e6", Budget(1e6, False)),
        (1e6, Budget(1e6, False)),
        ("20,000", Budget(20_000, False)),
    ],
)
def test_a_budget_is_a_time_or_a_count(written, budget):
    assert Budget.read(written) == budget


@pytest.mark.parametrize("written", ["", "0", "-5s", "2.5", "1e999", "1.2.3s", "nan", "60 sims"])
def test_anything_else_is_refused(written):
    with pytest.raises(InputError, match="budget: should be CPU time"):
        epiarena.load(Levels(), {"budget": written})


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 5000), st.integers(1, 500), st.floats(1e-5, 0.05), st.floats(1, 1.4))
def test_stretches_fill_a_budget_without_passing_it(steps, longest, pace, wobble):
    spent, taken = 0.0, 0
    stretches = paced(steps, lambda: longest, 1, END, lambda: spent)
    for (done, length), factor in zip(stretches, itertools.cycle([1, wobble])):
        assert done == taken and 1 <= length <= longest
        spent, taken = spent + length * pace * factor, taken + length
    assert spent <= END + pace * wobble and taken <= steps
    assert taken == steps or spent > END - 0.005 - pace * wobble


@pytest.mark.parametrize("name", sorted(all_methods().keys() - {"exact"}))
def test_every_method_keeps_to_a_budget_of_simulations(name):
    budget = SLOW_SIMULATIONS.get(name, 40_000 if name in HUNGRY else 6000)
    result = epiarena.fit(outbreak().edited({"budget": budget}), name, workers=1)
    assert 0.3 * budget < result.cost.simulations <= 1.1 * budget
    assert result.diagnostics["budget_used"] == result.cost.simulations / budget


def test_a_sampler_spends_its_budget_unless_that_is_only_a_cap():
    def fit(budget):
        return epiarena.fit(outbreak().edited({"budget": budget}), "pmmh", {"ess": 150})

    capped, whole = fit("up to 2e5"), fit("2e5")
    assert capped.converged and capped.cost.simulations < 1e5 < 1.9e5 < whole.cost.simulations
    assert whole.converged and whole.ess.min() > 2 * capped.ess.min()
    error = np.hypot(capped.sd() / np.sqrt(capped.ess), whole.sd() / np.sqrt(whole.ess))
    assert (abs(capped.mean() - whole.mean()) < 4 * error).all()


def test_too_small_a_budget_gives_an_unconverged_result_or_a_clear_failure():
    assert not epiarena.fit(outbreak().edited({"budget": 8000}), "pmmh").converged
    with pytest.raises(FitError, match=r"no answer after spending .* budget of 20 simulations"):
        epiarena.fit(outbreak().edited({"budget": 20}), "pmmh")


def _simulate(model, count):
    count_simulations(count)


def test_a_method_that_ignores_its_budget_is_reported_and_then_stopped():
    def heedless(model, settings, run):
        run.map(_simulate, [50] * 3)
        return epiarena.population_result(Target.POSTERIOR, model.space.names, np.eye(200, 2))

    def fit(budget):
        return epiarena.fit(epiarena.load(Levels(), {"budget": budget}), toy_method("m", heedless))

    assert fit(100).warnings == ("It spent 150% of its budget of 100 simulations.",)
    with pytest.raises(FitError, match="250%"):
        fit(40)


@pytest.mark.parametrize("name", ["pmmh", "abc-smc", "chimeric-exact", "ordering"])
def test_a_timed_fit_repeats_exactly_on_a_machine_of_another_speed(name, tmp_path, monkeypatch):
    method, model, budget = all_methods()[name], outbreak().model, Budget(1, True)

    def fit(tick, path=tmp_path / "journal"):
        clock = itertools.count(step=tick)
        monkeypatch.setattr(time, "process_time", lambda: next(clock))
        monkeypatch.setattr(time, "thread_time", lambda: 0)
        with Journal(path, method.identity(model, None, 0, budget), resume=True) as journal:
            result = method.fit(model, journal=journal, budget=budget, workers=1)
            journal.finish()
        return [result.draws, result.cost.simulations]

    first = fit(0.02)
    assert_equal(fit(0.5), first)
    assert fit(0.035, tmp_path / "another")[1] != first[1]


def test_a_checkpoint_is_not_resumed_under_another_budget(monkeypatch):
    def fit(budget):
        chosen = outbreak().edited({"budget": budget})
        return epiarena.fit(chosen, "abc-rejection", out="out", resume=True)

    monkeypatch.setattr("epiarena.fitting.fit.publish", lambda *_: None)
    assert_equal(substance(fit(3000)), substance(fit(3000)))
    with pytest.raises(InputError, match="change in the budget"):
        fit(None)


def test_a_timed_comparison_reruns_exactly_with_its_repeats(monkeypatch):
    monkeypatch.setattr("epiarena.reporting.page.write_report", lambda _: None)
    terms = {"budget": "0.3s", "repeats": 2, "reference": "none"}
    first = epiarena.compare(outbreak(), "abc-rejection", **terms, out="first", track=False)
    again = epiarena.rerun("first", track=False)
    before, after = (c.scores["abc-rejection"] for c in (first, again.comparison))
    assert again.identical and before.simulations == after.simulations
    assert before.errors["simulations"] == after.errors["simulations"]


@pytest.mark.parametrize("room", [1e6, 4e3])
def test_chimeric_keeps_the_slots_that_fit_however_slow_its_start(monkeypatch, room):
    """On a made-up clock, by which loading takes a quarter of the time."""
    monkeypatch.setattr(epiarena.Run, "used", lambda run: 0.25 + run.cost().simulations / room)
    edits = {"budget": "up to 60s", "methods": {"chimeric": {"slots": 64, "iterations": 100}}}
    result = epiarena.fit(outbreak().edited(edits), "chimeric", workers=1)
    # Starting takes a few hundred simulations, and what is left is overbooked by half.
    most = 1.5 * 0.75 * room / 100
    assert min(64, most - 5) <= result.draws.shape[1] <= min(64, most)
