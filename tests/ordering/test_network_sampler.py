"""The ordering sampler on networks, against exact posteriors and smoothers."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epiarena
from epiarena.cli import main
from epiarena.methods.ordering.network import sampler
from epiarena.methods.ordering.network.densities import log_densities
from epiarena.methods.ordering.network.moves import Mover, guide_heights
from epiarena.methods.proposals import Proposal
from epiarena.methods.registry import find_method
from epiarena.methods.runtime.journal import Journal
from epiarena.models.errors import FitError
from support.accuracy import FIVE_HOSTS, assert_accurate, assert_within_monte_carlo_error
from support.networks import EDGES, TESTS, TRUTH, declare, dense_smoother, messages, simulated

TRAFFIC = messages(
    *[(time, "B", "C") for time in (1.4, 1.9, 2.1, 3.0, 3.2, 3.9)],
    *[(time, "A", "B") for time in (0.3, 1.1, 2.5)],
    *[(2.8, "C", "D"), (3.5, "C", "D"), (3.7, "D", "B")],
)
SHORT = {"warmup": 80, "draws": 400}


@cache
def five_hosts():
    return epiarena.fit("five-hosts", "ordering", {"warmup": 160})


def test_five_hosts():
    assert five_hosts().converged
    assert_accurate(five_hosts(), FIVE_HOSTS)
    assert_within_monte_carlo_error(five_hosts(), FIVE_HOSTS)


def test_the_tables_tell_one_story():
    tables = five_hosts().tables
    nodes = tables["nodes"].set_index("node")
    blamed = tables["transmissions"].groupby("target")["probability"].sum()
    assert blamed.to_dict() == pytest.approx(nodes["infected"].drop("A").to_dict(), abs=0.01)
    binned = tables["infection_times"].groupby("node")["probability"].sum()
    assert binned.to_dict() == pytest.approx(nodes["infected"].to_dict())
    assert tables["orderings"]["ordering"].str.startswith("A > ").all()
    assert tables["orderings"]["probability"].is_monotonic_decreasing


def test_the_command_writes_the_tables():
    command = "fit five-hosts --method ordering --out out --no-track --set ordering.draws=20"
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--set", "ordering.warmup=0"])
    assert list(pd.read_csv("out/tables/nodes.csv")["node"]) == list("ABCDE")
    assert pd.read_csv("out/tables/orderings.csv")["ordering"][0].startswith("A > ")


def assert_moves_match_the_smoother(firsts, hastings):
    """Independent chains of local moves alone, so that the error is binomial."""
    runs, spread = 3000, declare(data=TRAFFIC, infected={"one_of": list(firsts)}).model.spread()
    terms, graph = spread.terms(np.array([0.8, 2.0])), spread.graph
    histories = spread.infect(graph.first_cases(runs, np.random.default_rng(0)), terms.rates, 4, 0)
    Mover(spread, guide_heights(spread, terms), hastings).sweep(terms, histories, np.ones(60), 0)
    for time in (0, 1.5, 4):
        _, chances = dense_smoother(EDGES, TRAFFIC, firsts, 4, at=time, **TRUTH)
        exact = np.array([chances[node] for node in spread.nodes])
        error = np.sqrt(np.abs(exact * (1 - exact)) / runs) + 1e-4
        assert np.all(abs((histories[:, :-1] <= time).mean(axis=0) - exact) < 4 * error)


@pytest.mark.parametrize("firsts", ["A", "ABCD"])
def test_local_moves_match_the_exact_smoother_only_with_their_hastings_ratios(firsts):
    assert_moves_match_the_smoother(firsts, hastings=True)
    with pytest.raises(AssertionError):
        assert_moves_match_the_smoother(firsts, hastings=False)


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), first=st.sampled_from([["A"], ["B", "D"], "unknown"]))
def test_rescoring_only_what_moves_touch_gives_the_whole_likelihood(seed, first):
    observations = {"m": "events(clean + extra * infected(source) * infected(target))", "y": TESTS}
    spread = simulated(observations, seed, infected=first).model.spread()
    terms, rng = spread.terms(np.array([0.8, 2.0])), np.random.default_rng(seed)
    histories = spread.infect(spread.graph.first_cases(20, rng), terms.rates, 4, seed)
    kept = Mover(spread, guide_heights(spread, terms)).sweep(terms, histories, np.ones(5), seed)
    of_histories, of_data = log_densities(spread, terms, histories)
    assert np.isfinite(of_histories).all()
    assert kept[-1] == pytest.approx(of_data)


def test_a_fit_fails_the_check_without_the_ratio_of_its_fitted_proposal(monkeypatch):
    monkeypatch.setattr(Proposal, "log_density", lambda _, points: np.zeros(len(points)))
    with pytest.raises(AssertionError, match="sd"):
        assert_accurate(epiarena.fit("five-hosts", "ordering", SHORT), FIVE_HOSTS)


def test_chances_of_infection_match_the_smoother_averaged_over_the_posterior():
    experiment = declare(data=TRAFFIC, infected="unknown").edited({"parameters": {"extra": 2}})
    spreads = np.linspace(0.1, 3, 61)[1::2]
    result = epiarena.fit(experiment, "ordering", SHORT | {"draws": 1000})
    nodes = result.tables["nodes"].set_index("node")
    for column, time in (("first_case", 0), ("infected", 4)):
        found = [dense_smoother(EDGES, TRAFFIC, "ABCD", 4, x, 2, time) for x in spreads]
        weights = np.exp([loglik for loglik, _ in found])
        for node, chance in nodes[column].items():
            exact = np.average([chances[node] for _, chances in found], weights=weights)
            assert abs(chance - exact) < 4 * np.sqrt(exact * (1 - exact) / result.ess.min()) + 2e-3


def test_test_results_with_imports_match_the_exact_posterior():
    experiment = simulated({"positive": TESTS}, infected=[], import_rate="0.2 * spread", periods=5)
    exact = epiarena.fit(experiment, "exact")
    reference = {name: (exact.mean()[name], exact.sd()[name]) for name in exact.names}
    result = epiarena.fit(experiment, "ordering", SHORT)
    assert_within_monte_carlo_error(result, reference)
    assert "(outside)" in set(result.tables["transmissions"]["source"])


def test_one_seed_gives_the_same_draws_on_one_and_two_workers():
    brief = {"draws": 20, "warmup": 20}
    one, two = (epiarena.fit("five-hosts", "ordering", brief, workers=n) for n in (1, 2))
    assert np.array_equal(one.draws, two.draws)
    assert not one.converged


def test_a_fit_that_is_cut_off_resumes_to_the_same_tables(tmp_path):
    method, brief, path = find_method("ordering"), {"draws": 60, "warmup": 8}, tmp_path / "saved"

    def fit():
        model = declare(data=TRAFFIC).model
        with Journal(path, method.identity(model, brief, 0), resume=True) as journal:
            return method.fit(model, brief, journal=journal)

    unbroken, whole = fit(), path.read_bytes()
    path.write_bytes(whole[: len(whole) * 3 // 4])
    resumed = fit()
    assert np.array_equal(resumed.draws, unbroken.draws)
    assert all(table.equals(unbroken.tables[name]) for name, table in resumed.tables.items())


def test_impossible_data_fail_with_the_observation(monkeypatch):
    monkeypatch.setattr(sampler, "_STARTS", 2)
    experiment = declare(data=TRAFFIC, edges=EDGES.assign(clean=0), infected=["D"])
    with pytest.raises(FitError, match=r"messages\[A,B\] at time 0.3"):
        epiarena.fit(experiment, "ordering")
