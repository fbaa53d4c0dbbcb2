"""Each view of a network model against the others, and against dense matrices."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epiarena
from support import accuracy
from support.networks import (
    EDGES,
    MESSAGES,
    TESTS,
    TRUTH,
    declare,
    dense_smoother,
    messages,
    simulated,
)

VARIANTS = {
    "messages": {},
    "unknown first case": {"infected": "unknown"},
    "imports": {"infected": [], "import_rate": "0.2 * spread"},
    "undirected": {"directed": False},
    "tests": {"observations": {"positive": TESTS}, "periods": 3},
    "counts": {"observations": {"n": "counts(0.2 + extra * infected(node) / 4)"}, "periods": 2},
    "both ends": {
        "observations": {"m": "events(clean + extra * infected(source) * (1 - infected(target)))"}
    },
    "messages and tests": {"observations": {"m": MESSAGES, "positive": TESTS}, "periods": 2},
}


def exact(experiment, at=TRUTH):
    return epiarena.loglik(experiment, "exact", at)


def test_five_hosts_matches_its_reference_values():
    for (spread, extra), reference in accuracy.LOG_LIKELIHOODS["five-hosts"].items():
        found = exact("five-hosts", {"spread": spread, "extra": extra})
        assert found.loglik == pytest.approx(reference, abs=1e-5)
    result = epiarena.fit("five-hosts", "exact")
    accuracy.assert_accurate(result, accuracy.FIVE_HOSTS, mean_within=0.005, sd_within=0.005)
    evidence = accuracy.LOG_EVIDENCES["five-hosts"]
    assert result.diagnostics["log_evidence"] == pytest.approx(evidence, abs=1e-3)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_chain_the_filter_and_the_orderings_agree(variant):
    experiment = simulated(**VARIANTS[variant])
    truth = exact(experiment)
    assert not truth.warnings
    filtered = epiarena.loglik(experiment, "pfilter", TRUTH, particles=2000, replicates=16)
    for found in (filtered, epiarena.loglik(experiment, "ordering", TRUTH)):
        assert found.se < 0.05
        assert abs(found.loglik - truth.loglik) < 4 * found.se


AWKWARD = {
    "tied times": (EDGES, [(1, "A", "B"), (1, "A", "B"), (1, "C", "D"), (3, "B", "C")]),
    "messages at both ends of the window": (EDGES, [(0, "A", "B"), (0, "C", "D"), (4, "D", "B")]),
    "no clean traffic": (EDGES.assign(clean=[0.5, 0, 0, 0, 0]), [(0.1, "D", "B"), (2, "B", "C")]),
    "an unreachable node": (
        pd.concat([EDGES, EDGES[:1].assign(source="Z")]),
        [(1, "Z", "B"), (2, "B", "C")],
    ),
    "no messages": (EDGES, []),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_give_right_and_finite_answers(case):
    edges, traffic = AWKWARD[case][0].reset_index(drop=True), messages(*AWKWARD[case][1])
    experiment = declare(data=traffic, edges=edges)
    truth, _ = dense_smoother(edges, traffic, "A", 4, at=4, **TRUTH)
    assert exact(experiment).loglik == pytest.approx(truth, abs=1e-6)
    found = epiarena.loglik(experiment, "ordering", TRUTH)
    assert abs(found.loglik - truth) < 4 * found.se < 0.2


@pytest.mark.parametrize("method", ["exact", "ordering"])
def test_a_message_that_nothing_could_send_is_named(method):
    edges = pd.concat([EDGES, EDGES[:1].assign(source="Z", clean=0)], ignore_index=True)
    experiment = declare(data=messages((1, "A", "B"), (2.5, "Z", "B")), edges=edges)
    found = epiarena.loglik(experiment, method, TRUTH)
    assert found.loglik == -np.inf
    assert "the event of messages[Z,B] at time 2.5" in found.reason


def test_a_count_has_its_own_window_and_a_missing_one_adds_nothing():
    counts = pd.DataFrame({"time": [1, 2, 3, 4], "node": "A", "n": [2, 0, None, 5]})
    experiment = declare({"n": "counts(extra * infected)"}, counts)
    truth = stats.poisson.logpmf([2, 0, 5], 2).sum()
    for method in ("exact", "pfilter", "ordering"):
        found = epiarena.loglik(experiment, method, TRUTH)
        assert found.loglik == pytest.approx(truth, abs=1e-6 + 4 * found.se)


def test_simulated_infections_and_messages_follow_the_model():
    runs, model = 20_000, simulated(periods=4).model
    theta = np.tile(list(TRUTH.values()), (runs, 1))
    paths = model.paths(theta, 1, ["infected"])
    _, chances = dense_smoother(EDGES, messages(), "A", 4, spread=0.8, extra=0, at=2)
    found = paths.values[:, list(paths.times).index(2)].mean(axis=0)
    assert found == pytest.approx(list(chances.values()), abs=4 * 0.5 / np.sqrt(runs))

    # On the path A, B, C the time of B's infection is exponential.
    edges = EDGES[:3].drop(1)
    model = simulated(edges=edges, periods=1).model
    infected_time = 4 + np.expm1(-0.48 * 4) / 0.48
    means = [4 * (0.5 + 2 * 0.6), 4 * 0.3 + 2 * 0.9 * infected_time]
    for noise in (True, False):
        counts = model.simulate(theta, 2, noise)[:, 0]
        assert np.all(abs(counts.mean(axis=0) - means) <= 4 * counts.std(axis=0) / runs**0.5 + 1e-9)
    sent = [len(model.outbreak(TRUTH, seed)["messages"]) for seed in range(150)]
    assert abs(np.mean(sent) - sum(means)) < 4 * stats.sem(sent)


def test_a_networkx_graph_with_attributes_is_the_same_model():
    graph = nx.from_pandas_edgelist(
        EDGES.assign(malicious=1), edge_attr=True, create_using=nx.Graph
    )
    nx.set_node_attributes(graph, {"A": 1, "B": 2, "C": 3, "D": 4}, "size")
    traffic = messages((1, "B", "A"), (2, "C", "D"))
    from_graph = declare(
        {"m": "events(clean + extra * size(source) * infected(source))"},
        traffic,
        graph,
        infection_rate="spread * size(source)",
    )
    both = pd.concat([EDGES, EDGES.rename(columns={"source": "target", "target": "source"})])
    both["malicious"] = [graph.nodes[node]["size"] for node in both["source"]]
    truth, _ = dense_smoother(both, traffic, "A", 4, at=4, **TRUTH)
    assert exact(from_graph).loglik == pytest.approx(truth, abs=1e-6)


def test_a_parameter_may_differ_by_node():
    plain = simulated()
    weak = {"by": "node", "value": {"A": 1, "B": 0.5, "C": 1}, "prior": "uniform(0, 1)"}
    model = {"infection_rate": "spread * malicious * weak(target)"}
    split = plain.edited({"model": model, "parameters": {"weak": weak}})
    edges = EDGES.assign(scale=[0.5, 1, 1, 0.2, 0.5])
    same = plain.edited(
        {"model": {"network": edges, "infection_rate": "spread * malicious * scale"}}
    )
    assert exact(split, TRUTH | {"weak[D]": 0.2}).loglik == pytest.approx(exact(same).loglik)


def test_dates_with_times_of_day():
    dated = messages(("2024-03-01 12:00", "A", "B"), ("2024-03-03 06:00", "C", "D"))
    experiment = declare(data=dated, start="2024-03-01", end="2024-03-05")
    numbered = declare(data=messages((0.5, "A", "B"), (2.25, "C", "D")))
    assert exact(experiment).loglik == pytest.approx(exact(numbered).loglik)
    assert str(experiment.model.outbreak(TRUTH)["infected"]["time"][0].date()) == "2024-03-01"


def test_simulate_gives_a_long_table_and_runs_past_the_end():
    table = epiarena.simulate("five-hosts", {"spread": 1, "extra": 1}, runs=2, until=12)
    assert list(table.columns) == ["run", "time", "node", "source", "target", "variable", "value"]
    assert table["time"].max() == 12
    assert table.query("variable == 'infected' and node == 'A'")["value"].eq(1).all()


def test_the_hash_of_the_data_sees_exact_times():
    one, other = (declare(data=messages((time, "A", "B"))).model for time in (1.01, 1.02))
    assert one.data.digest() != other.data.digest()
    assert pickle.loads(pickle.dumps(one)).data.digest() == one.data.digest()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pmmh", "if2-pmmh"])
def test_particle_methods_fit_a_network(method):
    accuracy.assert_accurate(epiarena.fit("five-hosts", method), accuracy.FIVE_HOSTS)


def test_abc_fits_a_network():
    totals = epiarena.load("five-hosts", {"model": {"periods": 1}})
    result = epiarena.fit(totals, "abc-rejection", {"max_simulations": 20_000})
    mean, sd = accuracy.FIVE_HOSTS["extra"]
    assert abs(result.mean()["extra"] - mean) < sd
    assert result.sd()["extra"] < 2 * sd
