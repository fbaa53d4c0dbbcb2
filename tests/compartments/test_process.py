import numpy as np
import pytest
from scipy import stats

from epiarena.models.meter import metered
from support.declared import NO_THETA, errors_apart, rows, sir

REGIONS = {"region": ["1", "2", "3"], "age": ["a", "b"]}
BY_REGION = rows(time=[1, 1, 1, 2, 2, 2], region=list("123123"), y=[3, 4, 5, 6, None, 8])


def regions(rate="beta * sum(I, age) / 200", **model):
    return sir(
        {"beta": {"by": "region", "prior": "uniform(0, 3)"}, "seeds": "integers(1, 9)"},
        {"y": "poisson(1 + sum(infection, age))"},
        BY_REGION,
        strata=REGIONS,
        compartments={"S": "100 - I", "I": "seeds", "R": 0},
        transitions={
            "infection": {"from": "S", "to": "I", "rate": rate},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
        **model,
    )


def stepwise(process, theta, particles, advance="measure"):
    states, readings = process.start(theta, particles, 1), []
    for row in range(len(process.data.times)):
        states, values = getattr(process, advance)(states, None, theta, row, 2 + row)
        readings.append(values)
    return np.transpose(readings, (2, 0, 1))


THETA = np.array([[0.5, 1.0, 2.0, 4.0]])


def test_advancing_row_by_row_is_simulating():
    model = regions(step=0.25)
    whole = model.simulate(np.repeat(THETA, 10_000, axis=0), 9)
    assert errors_apart(stepwise(model.process(), THETA, 10_000), whole) < 4.5


def test_uncoupled_regions_are_parts_whose_likelihoods_multiply():
    model = regions(dynamics="ode", step=0.1)
    parts = model.process().parts()
    assert [[cell.name for cell in part.data.columns] for part in parts] == [
        ["y[1]"],
        ["y[2]"],
        ["y[3]"],
    ]
    assert [list(part.influences) for part in parts] == [[0, 3], [1, 3], [2, 3]]
    assert list(parts[1].starting_only) == [3]
    with metered() as meter:
        scores = [stepwise(part, THETA, 1, "weigh").sum() for part in parts]
    np.testing.assert_allclose(scores, model.score(THETA, 0)[0])
    assert meter.simulations == pytest.approx(1)


@pytest.mark.parametrize("rate", ["beta * sum(I) / 600", "beta * sum(I, age)[1] / 200"])
def test_coupled_regions_stay_together(rate):
    assert len(regions(rate).process().parts()) == 1


def test_what_cannot_affect_the_data_is_kept_only_on_request():
    model = regions()
    assert {cell.variable for cell in model.process().variables} == {"S", "I"}
    complete = model.process(complete=True)
    states, _ = complete.weigh(complete.start(THETA, 9, 0), None, THETA, 0, 1)
    assert np.all(complete.read(states).reshape(3, 6, 9).sum(axis=0) == 100)


def test_particles_continue_their_parents():
    model = sir(
        {"beta": 0, "gamma": 0},
        {"y": "poisson(I)"},
        rows(time=[1], y=[3]),
        compartments={"S": 0, "I": "poisson(20)", "R": 0},
    )
    process = model.process()
    states, parents = process.start(NO_THETA, 500, 0), np.arange(499, 0, -3)
    _, densities = process.weigh(states, parents, NO_THETA, 0, 1)
    np.testing.assert_allclose(
        densities[0], stats.poisson.logpmf(3, process.read(states)[1, parents])
    )


def test_the_chain_lists_the_starts_that_the_simulator_draws():
    start = {"S": "20.5 - I - R + 0.5", "I": "binomial(4, 0.5) / 2", "R": "poisson(1) / 4"}
    model = sir(None, {"y": "poisson(I + R)"}, rows(time=[1], y=[3]), compartments=start)
    states, chances = model.chain().initial(NO_THETA[0])
    listed = np.random.default_rng(0).choice(states, 20_000, p=chances / chances.sum())
    process = model.process()
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    assert errors_apart(process.read(process.start(NO_THETA, 20_000, 1)).T, listed) < 4.5


def test_the_chain_counts_events_in_their_window():
    chain = sir(None, {"y": "poisson(infection)"}, rows(time=[3, 4], y=[3, 1]), step=0.5).chain()
    assert [cell.name for cell in chain.variables] == ["S", "I", "infection"]
    assert chain.changes.tolist() == [[-1, 1, 1], [0, -1, 0]]
    assert [leg.start for leg in chain.legs(0) if len(leg.cleared)] == [2]
    assert len(chain.legs(0)) == 6
    np.testing.assert_allclose(chain.rates(np.array([[80, 10, 0]]), NO_THETA[0], 0), [[12, 5]])
