import re

import numpy as np
import pytest

from epiarena.models.errors import InputError, ModelError
from epiarena.models.interface import Capability
from support.declared import histories, rows, sir

DATA = rows(time=[1, 2], y=[3, 4])


def moving(**entries):
    return {"transitions": {"move": {"from": "S", "to": "I", "rate": 1, **entries}}}


def changing(time):
    return {"interventions": {"a": {"changes": "beta", "from": time, "set": 0}}}


def reporting(**entries):
    return {"reproduction": {"R0": {"infection": "infection", **entries}}}


def observing(text):
    return {"observations": {"y": text}, "data": DATA}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (moving(to="Ii"), "model.transitions.move.to: unknown compartment 'Ii'; did you mean 'I'?"),
        (moving(rate="betta"), "move.rate: unknown name 'betta'; did you mean 'beta'?"),
        (moving(rat=1), "move.rat: unknown entry 'rat'; did you mean 'rate'?"),
        (moving(rate="exq(1)"), "unknown function 'exq'; did you mean 'exp'?"),
        (moving(rate="-gamma"), "move.rate: the rate of move, '-gamma', is negative"),
        (moving(rate="1 / 0"), "is infinite"),
        (moving(rate="move"), "rates depend on compartments, not events"),
        (moving(rate="gamma(1, 2)"), "for a noisy rate, set 'noise'"),
        (moving(rate="t"), "cannot be simulated event by event"),
        (moving(rate="t == 3"), "for an instant only"),
        (moving(noise=0.1), "noise on a rate needs a step size"),
        (moving(to={"I": 0.5, "R": 0.4}), "branching probabilities of move do not add up to 1"),
        (moving(to={"I": 1.5, "R": -0.5}), "the probability that move leads to R is negative"),
        (moving(stages=0), "move.stages: should be greater than or equal to 1"),
        ({"step": -1}, "model.step: should be 'exact' or a positive step size"),
        ({"start": "soon"}, "model.start: 'soon' is neither a number nor a date"),
        ({"compartments": {"S": 94.5, "I": 5.5, "R": 0}}, "count of S, '94.5', is not a whole"),
        ({"compartments": {"S": 95, "I": "beta", "R": 0}}, "compartments.I: the starting count"),
        ({"compartments": {"S": "1 - I", "I": 5, "R": 0}}, "count of S, '1 - I', is negative"),
        ({"compartments": {"S": "I", "I": "S", "R": 0}}, "S uses I uses S, in a circle"),
        ({"define": {"a": "b", "b": "a + 1"}}, "in a circle"),
        ({"define": {"beta": 1}}, "model.define.beta: 'beta' is already a parameter"),
        ({"parameters": {"I": 1}}, "parameters.I: 'I' is already a compartment"),
        ({"strata": {"age": ["a", "a"]}}, "model.strata.age: has the label 'a' twice"),
        ({"strata": {"age": ["young"]}, **moving(rate="I[yuong]")}, "did you mean 'young'?"),
        ({"interventions": {"a": {"changes": "bet", "set": 1}}}, "did you mean 'beta'?"),
        ({"interventions": {"a": {"changes": "beta"}}}, "needs exactly one of"),
        (
            {"interventions": {"a": {"changes": "beta", "from": 5, "until": 2, "set": 0}}},
            "interventions.a.until: is before 'from'",
        ),
        ({"outcomes": {"a": {"of": "infection", "probability": 2}}}, "is not between 0 and 1"),
        (
            {"start": "2020-03-01", **changing("3/4/20")},
            "interventions.a.from: '3/4/20' could be 2020-03-04 or",
        ),
        (reporting(susceptible="recovery"), "reproduction.R0.susceptible: cannot use events"),
        (
            reporting()
            | {
                "transitions": {
                    "infection": {"from": "S", "to": "I", "rate": "beta * R"},
                    "shedding": {"to": "R", "rate": "I"},
                }
            },
            "reproduction.R0: cannot be worked out: shedding",
        ),
        (
            observing("lognormal(log(infection), 1)") | {"data": DATA | {"aggregate": "week"}},
            "observations.y: data.aggregate would add up each day's meanlog",
        ),
        (observing("poison(I)"), "observations.y: unknown distribution 'poison'; did you mean"),
        (observing("I"), "should be a distribution, such as poisson(I)"),
        (observing("negbinomial(I)"), "negbinomial(mean, size) is missing 'size'"),
        (observing("binomial(I, 1.2)"), "observations.y: 'binomial(I, 1.2)' needs"),
    ],
)
def test_a_mistake_is_refused_by_place_and_cause(entries, message):
    with pytest.raises(InputError, match=re.escape(message)):
        sir(**entries)


@pytest.mark.parametrize(
    "model", [{}, {"step": 0.5}, {"dynamics": "ode"}, {"dynamics": "ode", "step": 0.5}]
)
def test_a_nan_rate_stops_the_run_showing_where_it_arose(model):
    rate = "sqrt(limit - I) if t >= 2 else 0.1"
    faulty = sir({"limit": "uniform(0, 500)"}, **moving(rate=rate), **model)
    theta = np.full((300, 1), 400.0)
    theta[217] = 3.25
    with pytest.raises(ModelError) as raised:
        faulty.paths(theta, 1, until=3)
    expected = rf"move, '{re.escape(rate)}', is NaN.* time 2\n.*S = \d.*I = \d.*\n.*limit = 3.25"
    assert re.search(expected, str(raised.value))


def test_an_impossible_argument_is_a_fault_and_not_a_zero_likelihood():
    model = sir({"p": "uniform(0, 1)"}, **observing("binomial(I, 2 * p)"))
    with pytest.raises(ModelError, match=r"(?s)binomial\(I, 2 \* p\).*given \d+, 1.8.*p = 0.9"):
        model.score(np.array([[0.1], [0.9]]), 0)


@pytest.mark.parametrize("model", [{}, {"step": 0.5}, {"dynamics": "ode"}])
def test_an_empty_stratum_is_harmless(model):
    empty = sir(
        strata={"age": ["a", "b"]},
        compartments={"S": "50 * (age == 'a')", "I": "5 * (age == 'a')"},
        **moving(rate="I / (S + I)"),
        **model,
    )
    paths = histories(empty, until=2)
    assert paths["I[b]"].max() == 0 < paths["I[a]"].min()


def test_an_ode_that_explodes_says_so():
    growth = {"birth": {"to": "I", "rate": "I ** 2"}}
    with pytest.raises(ModelError, match=r"infinite|explode"):
        histories(sir(transitions=growth, dynamics="ode"), until=5)


def test_capabilities_are_withheld_with_the_reason():
    assert "exact(I), which an ODE" in sir(**observing("exact(I)")).lacks(Capability.ODE)
    assert "it is an ODE" in sir(**observing("poisson(I)"), dynamics="ode").lacks(Capability.FILTER)
    assert "uniform(0, 1)" in sir(**observing("binomial(I, uniform(0, 1))")).lacks(Capability.CHAIN)
    assert sir(**observing("poisson(I)")).lacks(Capability.CHAIN) is None
