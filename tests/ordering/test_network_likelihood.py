"""The ordering estimators against the exact likelihood."""

import json

import numpy as np
import pytest

import epiarena
from epiarena.cli import main
from epiarena.experiments.five_hosts.networks import informative_case, random_edges, simulate_case
from epiarena.methods.ordering.network import blind_draws
from support.accuracy import LOG_LIKELIHOODS

AT = {"spread": 1, "extra": 1}
EXACT = LOG_LIKELIHOODS["five-hosts"][1.0, 1.0]
NO_ATTACKER = -88.64186
LIMIT_AS_FIRST_PROPOSED = -78.37


@pytest.fixture(params=["listed", "not listed"])
def listing(request, monkeypatch):
    if request.param == "not listed":
        monkeypatch.setattr(blind_draws, "MOST_LISTED", 5)
    return request.param == "listed"


def test_the_weighted_estimator_agrees_with_the_exact_value(listing):
    found = epiarena.loglik("five-hosts", "ordering", AT)
    assert abs(found.loglik - EXACT) < 4 * found.se < 0.2
    assert found.diagnostics.get("orderings") == (28 if listing else None)
    assert found.diagnostics["loglik_no_infection"] == pytest.approx(NO_ATTACKER, abs=1e-5)
    ratio = found.diagnostics["log_likelihood_ratio"]
    assert ratio == pytest.approx(found.loglik - NO_ATTACKER, abs=1e-4)
    assert not found.warnings


def test_the_unweighted_estimator_reaches_its_own_limit_and_says_that_it_is_biased(listing):
    found = epiarena.loglik("five-hosts", "ordering", AT, unweighted=True, replicates=64)
    assert abs(found.loglik - LIMIT_AS_FIRST_PROPOSED) < 0.005 + 4 * found.se < 0.1
    assert "biased" in found.warnings[0]


def test_informative_data_on_twelve_nodes():
    case = informative_case(seed=0)
    exact, found = (epiarena.loglik(case.experiment, x, case.truth) for x in ("exact", "ordering"))
    assert found.diagnostics["estimator"] == "annealing"
    assert abs(found.loglik - exact.loglik) < 4 * found.se < 0.2


def test_one_seed_gives_one_value_on_any_number_of_workers(listing):
    one, two = (epiarena.loglik("five-hosts", "ordering", AT, workers=n).loglik for n in (1, 2))
    assert one == two


def errors_on_random(graphs):
    for seed in range(graphs):
        rng = np.random.default_rng(seed)
        nodes = int(rng.integers(4, 10))
        truth = {"spread": rng.uniform(0.2, 1.5), "extra": rng.uniform(0.3, 3)}
        case = simulate_case(random_edges(nodes, 2 * nodes, 1, rng), truth, seed)
        first = "unknown" if seed % 4 == 0 else ["n0"]
        experiment = case.experiment.edited({"model": {"infected": first}})
        found = epiarena.loglik(experiment, "ordering", truth, seed=seed)
        yield found.loglik - epiarena.loglik(experiment, "exact", truth).loglik, found.se


@pytest.mark.slow
def test_two_errors_cover_the_exact_value_95_times_in_100():
    errors, claimed = np.transpose(list(errors_on_random(graphs=150)))
    scores = errors / claimed
    covered = np.mean(abs(scores) < 2)
    print(f"covered {covered:.3f}; mean {scores.mean():.2f}, sd {scores.std():.2f} standard errors")
    print(f"the largest standard error is {claimed.max():.3f}")
    assert claimed.max() < 0.05
    assert abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / len(scores))


def test_the_command_labels_the_unweighted_estimator(capsys):
    command = "loglik five-hosts --method ordering --unweighted --at spread=1 --at extra=1 --json"
    with pytest.raises(SystemExit):
        main([*command.split(), "--replicates", "2"])
    answer = json.loads(capsys.readouterr().out)
    assert answer["diagnostics"]["biased"] is True
    assert answer["se"] > 0
