"""The ordering sampler at its defaults, on the studies and on models of a user's size."""

import numpy as np
import pytest

import epiarena
from epiarena.experiments.five_hosts.networks import random_edges, simulate_case
from support import accuracy, outbreaks

pytestmark = pytest.mark.slow

POSTERIORS = {
    "five-hosts": accuracy.FIVE_HOSTS,
    "eyam": accuracy.EYAM,
    "boarding-school": accuracy.BOARDING_SCHOOL,
}


def assert_accurate_and_report(result, posterior):
    mean, sd = np.abs(list(accuracy.errors(result, posterior).values())).max(axis=0)
    print(f"means within {mean:.3f} sd, sds within {sd:.1%}, {result.cost.cpu_seconds:.1f} CPU s")
    assert result.converged
    accuracy.assert_accurate(result, posterior)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("study", POSTERIORS)
def test_the_studies(study, seed):
    assert_accurate_and_report(epiarena.fit(study, "ordering", seed=seed), POSTERIORS[study])


def test_an_seir_model_seen_through_its_onsets():
    model = outbreaks.outbreak(
        {"S": 16, "E": 0, "I": 2, "R": 0},
        {
            "infection": ("S", "E", "beta * I / 18"),
            "onset": ("E", "I", 0.5),
            "recovery": ("I", "R", "gamma"),
        },
        {"beta": "uniform(0.2, 3)", "gamma": "uniform(0.1, 1)"},
        {"cases": "binomial(onset, 0.8)"},
        {"time": np.arange(2, 16, 2), "cases": [1, 2, 4, 3, 1, 1, 0]},
    )
    exact = epiarena.fit(model, "exact")
    posterior = {name: (exact.mean()[name], exact.sd()[name]) for name in exact.names}
    assert_accurate_and_report(epiarena.fit(model, "ordering"), posterior)


def test_two_hundred_nodes():
    truth = {"spread": 0.5, "extra": 3}
    case = simulate_case(random_edges(200, 1000, 4.6, np.random.default_rng(0)), truth, seed=0)
    assert len(case.messages) > 20_000
    result = epiarena.fit(case.experiment, "ordering")
    nodes = result.tables["nodes"].merge(case.infected, on="node")
    covered = nodes["time"].between(nodes["time_5%"], nodes["time_95%"]).mean()
    print(f"{len(case.messages)} messages; {covered:.0%} of {len(nodes)} times covered\n{result}")
    assert result.converged and result.draws.shape[0] == 4 and result.rhat.max() < 1.05
    for name, (low, high) in result.quantile([0.005, 0.995]).iterrows():
        assert low < truth[name] < high
    assert covered > 0.82
