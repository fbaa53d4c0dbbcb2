"""Bad input for a network is refused with its file, line and cause."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import epiarena
from epiarena.models.errors import ModelError
from support.networks import TESTS, TRUTH, declare, simulated

FIVE_HOSTS = Path(__file__).parents[2] / "experiments" / "five_hosts"
YAML = "experiment.yaml"

# File, text, replacement, line, cause.
MISTAKES = [
    ("messages.csv", "0.431,E,B", "0.431,E,A", 5, "no edge from E to A"),
    ("messages.csv", "0.431,E,B", "0.431,B,E", 5, "only the reverse"),
    ("messages.csv", "0.431,E,B", "0.431,E,F", 5, "unknown node 'F'"),
    ("messages.csv", "0.431,E,B", "10.5,E,B", 5, "10.5 is outside the window, 0 to 10"),
    ("messages.csv", "0.431,E,B", "-1,E,B", 5, "outside the window"),
    ("edges.csv", "C,E,", "A,C,", 7, "edge from A to C is repeated from line 3"),
    ("edges.csv", "C,E,", "c,E,", 7, "'c' is nearly 'C'.*model.nodes"),
    ("edges.csv", "C,E,", "C,C,", 7, "joins a node to itself"),
    ("edges.csv", "B,D,0.5", "B,D,-0.5", 5, r"is negative \(-0.5\) for edge B -> D"),
    ("edges.csv", "D,0.5,0.6", "D,5,-0.6", 5, r"'spread \* malicious' is negative"),
    ("edges.csv", "D,0.5,0.6", "D,0.5,", 5, "needs a number"),
    (YAML, "edges.csv", "{file: edges.csv, columns: {sorce: a}}", 4, "did you mean 'source'"),
    (YAML, "[A]", "[F]", 5, "a first case should be a node"),
    (YAML, "[A]", "{one_of: [A, A]}", 5, "lists A twice"),
    (YAML, "spread * malicious", "-spread", 6, "negative"),
    (YAML, "spread * malicious", "spread * malicous", 6, "did you mean 'malicious'"),
    (YAML, "spread * malicious", "spread * t", 6, "time t"),
    (YAML, "spread * malicious", "spread * infected(target)", 6, "cannot use infected"),
    (YAML, "end: 10", "end: 0", 8, "after the start"),
    (YAML, "end: 10", "end: 10\n  step: 0.1", 9, "unknown entry 'step'"),
    (YAML, "  extra:", "  clean: 1\n  extra:", 11, "also a column"),
    (YAML, "infected(source)", "infected(A)", 13, r"write infected\(source\) or"),
    (YAML, "events(", "evnts(", 13, "did you mean 'events'"),
]


@pytest.mark.parametrize(("file", "text", "replacement", "line", "cause"), MISTAKES)
def test_mistakes_name_their_line(tmp_path, file, text, replacement, line, cause):
    for name in (YAML, "edges.csv", "messages.csv"):
        shutil.copy(FIVE_HOSTS / name, tmp_path)
    (tmp_path / file).write_text((FIVE_HOSTS / file).read_text().replace(text, replacement))
    with pytest.raises(epiarena.InputError, match=cause) as caught:
        epiarena.load(tmp_path / YAML)
    assert (Path(caught.value.file).name, caught.value.line) == (file, line)


@pytest.mark.parametrize(
    ("observation", "times", "values", "cause"),
    [
        (TESTS, [1, 1], [0, 1], "node A has a value for the same time at row 1"),
        (TESTS, [1, 2], [0, 0.5], "0.5 is not a whole count"),
        ("counts(1 + infected)", [1, 3], [0, 1], "would reach back past the start"),
        ("events(1 + infected)", [1, 2], [3, 1], r"use counts\(rate"),
        ("binomial(1, 2 * infected)", [1, 2], [0, 1], "for node A, binomial.* needs"),
    ],
)
def test_bad_readings_and_counts(observation, times, values, cause):
    with pytest.raises(epiarena.InputError, match=cause):
        declare({"y": observation}, pd.DataFrame({"time": times, "node": "A", "y": values}))


def test_a_rate_that_turns_negative_in_a_fit_is_a_fault():
    experiment = simulated().edited({"model": {"infection_rate": "spread - malicious"}})
    with pytest.raises(ModelError, match=r"negative .* edge B -> C\n.*spread = 0.8"):
        epiarena.loglik(experiment, "pfilter", TRUTH)


def test_unsuitable_methods_are_refused_with_the_reason():
    with pytest.raises(epiarena.InputError, match="it is a network"):
        epiarena.fit("five-hosts", "emcee")
    with pytest.raises(epiarena.InputError, match="no data for messages"):
        epiarena.fit(declare(), "pmmh")
    with pytest.raises(epiarena.InputError, match="spreads over a graph"):
        epiarena.loglik("eyam", "ordering", {"beta": 0.02, "gamma": 3})


def test_the_case_of_an_attributes_header_does_not_matter():
    edges = shutil.copytree(FIVE_HOSTS, Path("loud")) / "edges.csv"
    edges.write_text(edges.read_text().replace("clean,malicious", "CLEAN,Malicious"))
    at = {"spread": 1, "extra": 1}
    loud, usual = (epiarena.loglik(folder, "exact", at) for folder in ("loud", FIVE_HOSTS))
    assert loud.loglik == usual.loglik
