import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from support.declared import NO_THETA, errors_apart, histories, rows, sir, trickle

ARRIVALS = {"compartments": {"X": 0}, "transitions": {"arrival": {"to": "X", "rate": "beta"}}}


@pytest.mark.parametrize("places", [4, 20, 400])
@pytest.mark.parametrize("runs", [1, 40])
def test_commuting_matches_the_equations_written_out(places, runs):
    rng = np.random.default_rng(places)
    labels = [f"{number:05}" for number in range(places)]
    trips = np.zeros((places, places))
    for shift in (1, 3):
        trips[np.arange(places), (np.arange(places) + shift) % places] = rng.random(places)
    seeds = rng.integers(0, 5, places)
    home, work = np.nonzero(trips)
    links = pd.DataFrame({"row": np.take(labels, home), "column": np.take(labels, work)})
    model = sir(
        {"beta": "uniform(0, 2)"},
        {"y": "normal(sum(I), 1)", "z": "normal(I[00002], 1)"},
        rows(time=[3], y=[1], z=[1]),
        {
            "trips": {"file": links.assign(n=trips[home, work]).iloc[::-1], "matrix": "place"},
            "seeds": {"by": "place", "values": dict(zip(labels, seeds.tolist(), strict=True))},
        },
        strata={"place": labels},
        compartments={"S": "100 - I", "I": "seeds", "R": 0},
        transitions={
            "infection": {"from": "S", "to": "I", "rate": "beta * (I + trips @ I) / 100"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
        dynamics="ode",
    )

    def slope(_, y):
        infections = 0.7 * y[:places] * (y[places:] + trips @ y[places:]) / 100
        return np.concatenate([-infections, infections - 0.5 * y[places:]])

    start = np.concatenate([100 - seeds, seeds])
    infected = integrate.solve_ivp(slope, (0, 3), start, rtol=1e-10, atol=1e-10).y[places:, -1]
    simulated = model.simulate(np.full((runs, 1), 0.7), 0, noise=False)[-1, 0]
    np.testing.assert_allclose(simulated, [infected.sum(), infected[2]], rtol=1e-6)


def test_a_value_by_stratum_scales_the_rows_of_a_matrix():
    model = sir(
        {"scale": {"by": "age", "prior": "uniform(0, 9)", "value": {"b": 5}}},
        tables={"M": {"matrix": "age", "values": {"b": {"b": 4, "a": 3}, "a": {"a": 1, "b": 2}}}},
        strata={"place": ["x", "y"], "age": ["a", "b"]},
        compartments={
            "S": 0,
            "I": "(1 if age == 'a' else 10) * (2 if place == 'y' else 1)",
            "R": 0,
        },
        define={"mixed": "(scale * M + M) @ I", "by_place": "sum(mixed, age)"},
    )
    start = {name: x[0, 0] for name, x in histories(model, 1, 1, np.array([[2.0]])).items()}
    assert [start[f"mixed[x,{age}]"] for age in "ab"] == [3 * 21, 6 * 43]
    assert start["by_place[y]"] == 2 * (3 * 21 + 6 * 43)


def test_interventions_apply_in_order_between_their_dates():
    model = sir(
        {"beta": 10, "reopening": "2020-03-06"},
        **ARRIVALS,
        start="2020-03-01",
        dynamics="ode",
        strata={"place": ["x", "y"]},
        interventions={
            "a": {"changes": "beta", "from": "2020-03-02", "through": "2020-03-03", "reduce": 0.2},
            "b": {"changes": "beta", "from": "2020-03-03", "until": "reopening", "add": 1},
            "c": {"changes": "arrival", "from": "reopening", "set": 3, "where": {"place": "y"}},
        },
    )
    paths = histories(model, until="2020-03-07")
    np.testing.assert_allclose(paths["arrival[x]"][0], [0, 10, 8, 9, 11, 11, 10])
    np.testing.assert_allclose(paths["arrival[y]"][0], [0, 10, 8, 9, 11, 11, 3])


@pytest.mark.parametrize("step", ["exact", 0.1, 0.4])
def test_a_covariate_switches_on_time_whatever_the_step(step):
    tables = {"cover": {"values": {"1": 1, "1.5": 3, "2.25": 0}}}
    arrivals = {"arrival": {"to": "X", "rate": "cover * (2 if t > 2 else 1)"}}
    model = sir(
        tables=tables, compartments={"X": 0}, transitions=arrivals, dynamics="ode", step=step
    )
    assert histories(model, until=4)["X"][0, -1] == pytest.approx(1.5 + 1.5 + 1.5)


def test_a_fitted_date_moves_the_switch():
    switch = {"a": {"changes": "beta", "from": "day", "set": 0}}
    model = sir({"day": "uniform(0, 5)"}, **ARRIVALS, interventions=switch, dynamics="ode")
    arrived = model.paths(np.array([[1.3], [2.9]]), 0, ["X"], 4).values[:, -1, 0]
    np.testing.assert_allclose(arrived, [1.5 * 1.3, 1.5 * 2.9], rtol=1e-6)


def test_whole_days_date_a_day_by_itself():
    model = trickle(
        {"y": "poisson(arrival)"},
        rows(time=["2020-03-01", "2020-03-02", "2020-03-03"], y=[1, 1, 1]),
        start="2020-03-01",
        whole_days=True,
        interventions={
            "a": {
                "changes": "arrival",
                "from": "2020-03-02",
                "through": "2020-03-02",
                "multiply": 2,
            }
        },
    )
    np.testing.assert_allclose(model.simulate(NO_THETA, 0, noise=False).ravel(), [10, 20, 10])
    times = model.paths(NO_THETA, 0).times
    assert [*map(model.data.calendar.label, times)] == ["2020-03-01", "2020-03-02", "2020-03-03"]


OUTCOMES = {
    "admitted": {
        "of": "infection",
        "probability": 0.5,
        "delay": 2,
        "duration": 3,
        "occupancy": "beds",
    },
    "died": {"of": "admitted", "probability": "0.2 if t < 5 else 0.4", "delay": 1},
}


@pytest.mark.parametrize("step", ["exact", 0.5, 2])
def test_outcomes_follow_their_source_by_whole_days(step):
    paths = histories(sir({"beta": 0.9}, outcomes=OUTCOMES, dynamics="ode", step=step), until=9)
    infected, admitted, died = (paths[name][0, 1:] for name in ("infection", "admitted", "died"))
    np.testing.assert_allclose(admitted, np.r_[0, 0, 0.5 * infected[:-2]])
    np.testing.assert_allclose(
        died, np.r_[0, (np.where(np.arange(9) < 5, 0.2, 0.4) * admitted)[:-1]]
    )
    np.testing.assert_allclose(paths["beds"][0, 1:], np.convolve(admitted, np.ones(3))[:9])
    assert np.allclose(infected[0:8:2], infected[1::2]) == (step == 2)


def test_stochastic_outcomes_thin_their_source():
    outcomes = {"seen": {"of": "arrival", "probability": 0.25, "delay": 1}}
    paths = histories(sir({"beta": 8}, **ARRIVALS, outcomes=outcomes), 20_000, until=3)
    assert np.all(paths["seen"][:, 1:] <= paths["arrival"][:, :-1])
    poisson = np.random.default_rng(0).poisson(2, (20_000, 2))
    assert errors_apart(paths["seen"][:, 2:], poisson) < 4.5


def test_random_starts_are_multinomial_and_keep_everyone():
    model = sir(
        tables={"people": {"by": "age", "values": {"a": 100, "b": 0, "c": 300, "d": 600}}},
        strata={"age": list("abcd")},
        define={"seeded": "multinomial(20, people, age)", "immune": "binomial(seeded, 0.25)"},
        compartments={"S": "people - seeded", "I": "seeded - immune", "R": "immune"},
    )
    start = model.paths(np.empty((20_000, 0)), 3, ["S", "I", "R"], 1).values[:, 0]
    assert np.all(start.reshape(-1, 3, 4).sum(axis=1) == [100, 0, 300, 600])
    chances = np.outer([0.75, 0.25], [0.1, 0, 0.3, 0.6]).ravel()
    expected = np.random.default_rng(0).multinomial(20, chances, 20_000)
    assert errors_apart(start[:, 4:], expected) < 4.5


def test_the_ode_takes_the_means_of_draws():
    model = sir(
        strata={"age": ["a", "b"]},
        compartments={
            "S": "multinomial(10, 1 + 3 * (age == 'b'), age)",
            "I": "poisson(2.5)",
            "R": 0,
        },
        dynamics="ode",
    )
    np.testing.assert_allclose(
        model.paths(NO_THETA, 0, ["S", "I"], 1).values[0, 0], [2, 8, 2.5, 2.5]
    )


def test_a_latent_draw_in_an_observation_is_fresh_in_each_stratum_and_row():
    data = rows(time=[1, 1, 2, 2], age=list("abab"), y=[0.5] * 4)
    model = sir(
        None, {"y": "normal(uniform(0, 1) + 0 * I, 1e-9)"}, data, strata={"age": ["a", "b"]}
    )
    drawn = model.simulate(np.empty((5000, 0)), 2).reshape(5000, 4)
    assert np.abs(np.corrcoef(drawn.T) - np.eye(4)).max() < 4.5 / np.sqrt(5000)
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("total", [10, 101, 1001, 39_512_223])
def test_fractions_become_counts_that_keep_the_population(total):
    shares = {"S": 0.335, "I": 0.333, "R": 0.332}
    model = sir({"N": total}, compartments={name: f"{x} * N" for name, x in shares.items()}, step=1)
    start = model.paths(NO_THETA, 0, list(shares), 1).values[0, 0]
    assert start.sum() == total
    assert np.array_equal(start, np.rint(start))
    assert np.abs(start - total * np.array(list(shares.values()))).max() < 1


def test_reproduction_numbers_follow_from_the_transitions():
    contacts = np.array([[3, 1], [0.5, 2]])
    by_label = {a: dict(zip("ab", row, strict=True)) for a, row in zip("ab", contacts, strict=True)}
    model = sir(
        {"beta": "uniform(0, 1)"},
        tables={
            "C": {"matrix": "age", "values": by_label},
            "ill": {"by": "age", "values": {"a": 0.2, "b": 0.7}},
            "people": {"by": "age", "values": {"a": 1000, "b": 400}},
        },
        strata={"age": ["a", "b"]},
        compartments={"S": "people - 9", "E": 9, "A": 0, "I": 0, "R": 0},
        define={"N": "S + E + A + I + R"},
        transitions={
            "infection": {"from": "S", "to": "E", "rate": "beta * C @ ((I + A / 2) / N)"},
            "onset": {"from": "E", "to": {"I": "ill", "A": "1 - ill"}, "rate": 1, "stages": 2},
            "treated": {"from": "E", "to": "R", "rate": 0.5},
            "cleared": {"from": "A", "to": "R", "rate": 0.5},
            "recovery": {"from": "I", "to": "R", "rate": 0.25, "stages": 3},
            "waned": {"from": "R", "to": "S", "rate": 0.01},
        },
        interventions={"a": {"changes": "beta", "from": 6, "multiply": 0.5}},
        reproduction={
            "R_t": {"infection": "infection"},
            "R_all": {"infection": "infection", "susceptible": "people"},
        },
        dynamics="ode",
    )
    paths = histories(model, 2, 10, np.array([[0.6]]))
    people, ill = np.array([1000, 400]), np.array([0.2, 0.7])
    exposure = (2 / 2.5) ** 2 * (ill * 4 + (1 - ill) * 2 / 2) / people
    for day in (0, 5, 6, 10):
        susceptible = np.array([paths["S[a]"][1, day], paths["S[b]"][1, day]])
        for name, at_risk in (("R_t", susceptible), ("R_all", people)):
            matrix = (0.6 if day < 6 else 0.3) * at_risk[:, None] * contacts * exposure
            assert paths[name][1, day] == pytest.approx(max(np.linalg.eigvals(matrix).real))


@pytest.mark.parametrize(
    ("force", "contacts"),
    [("beta * I / N + 0.01", 1.5), ("beta * I / N + I / N", 2.5), ("beta * I / (N / 2 + 50)", 1.5)],
)
def test_a_force_of_infection_may_be_a_sum_of_terms_that_hold_the_population(force, contacts):
    model = sir(
        define={"N": "S + I + R"},
        transitions={
            "infection": {"from": "S", "to": "I", "rate": force},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
        reproduction={"R_t": {"infection": "infection"}},
        dynamics="ode",
    )
    paths = histories(model, until=2)
    np.testing.assert_allclose(paths["R_t"], contacts / 0.5 * paths["S"] / 100, rtol=1e-6)


def test_an_empty_stratum_adds_nothing_to_a_reproduction_number():
    model = sir(
        tables={"N0": {"by": "age", "values": {"a": 100, "b": 0}}},
        strata={"age": ["a", "b"]},
        compartments={"S": "0.95 * N0", "I": "0.05 * N0", "R": 0},
        transitions={
            "infection": {"from": "S", "to": "I", "rate": "beta * I / (S + I + R)"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma"},
        },
        reproduction={"R_t": {"infection": "infection"}},
        dynamics="ode",
    )
    paths = histories(model, until=2)
    np.testing.assert_allclose(paths["R_t"], 3 * paths["S[a]"] / 100, rtol=1e-6)


@pytest.mark.parametrize("day", ["2020-03-16", "3/16/20", "16/3/2020", 20200316, "16 March 2020"])
def test_an_intervention_may_be_dated_in_any_spelling(day):
    stop = {"changes": "arrival", "from": day, "set": 0}
    model = trickle(None, None, start="2020-03-14", interventions={"stop": stop})
    np.testing.assert_allclose(histories(model, until="2020-03-17")["X"], [[0, 10, 20, 20]])


def test_an_observation_named_like_a_variable_is_reported_apart():
    paths = histories(sir(None, {"I": "binomial(I, 0.5)"}, rows(time=[1, 2, 4], I=[1, 2, 3])), 50)
    assert np.isnan(paths["I_observed"][:, [0, 3]]).all()
    assert np.all(paths["I_observed"][:, [1, 2, 4]] <= paths["I"][:, [1, 2, 4]])


def test_reporting_does_not_cut_a_long_step():
    model = sir(start="2020-01-01", step=7)
    np.testing.assert_array_equal(model.paths(NO_THETA, 0, until="2020-01-15").times, [0, 7, 14])
