"""Any text is either an expression or an `InputError`, and arithmetic means what Python's does."""

import math
import os
from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from epiarena.models.build import build_model
from epiarena.models.errors import InputError
from epiarena.models.expressions.algebra import scalar_of
from epiarena.models.expressions.scope import Scope
from support.small_fits import DATA

fuzz = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "150")))

ATOMS = ["S", "I", "beta", "t", "age", "N", "C", "infection", "0", "1", "0.5", "-1", "1e308"]
ATOMS += ["inf", "()"]
ATOMS += [
    "9" * 400,
    "2020-03-01",
    "'old'",
    "'2020-13-45'",
    "lambda",
    "I[old]",
    "N[age=young]",
    "()",
]
OPERATORS = ["+", "-", "*", "/", "^", "%", "@", "<", "==", ",", " and ", " in ", " if t else ", "="]
CALLS = ["", "-", "not ", "exp", "log", "min", "sum", "round", "uniform", "binomial", "multinomial"]
CALLS += ["poisson", "negbinomial", "exact", "integers", "truncnormal"]

expressions = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from(OPERATORS), inner)
        | st.builds(
            "{}({})".format, st.sampled_from(CALLS), st.lists(inner, max_size=3).map(",".join)
        )
        | st.builds("{}[{}]".format, inner, inner)
    ),
    max_leaves=6,
)
damaged = st.builds(
    lambda text, at, noise: text[:at] + noise + text[at:],
    expressions,
    st.integers(0, 20),
    st.text(max_size=2),
)
PLACES = ["rate", "start", "parameter", "observation", "mean", "define", "from", "share"]


def declaration(place, text):
    texts = {"rate": "beta * d * C @ I", "start": "1", "parameter": "uniform(0, 1)", "share": "1"}
    texts |= {"mean": "sum(I)", "define": "1", "from": "2", place: text}
    contacts = {row: {"young": 1, "old": 2} for row in ("young", "old")}
    infection = {"from": "S", "to": {"I": texts["share"]}, "rate": texts["rate"]}
    return {
        "model": {
            "strata": {"age": ["young", "old"]},
            "compartments": {"S": "N", "I": texts["start"]},
            "define": {"d": texts["define"]},
            "transitions": {"infection": infection},
            "interventions": {"cut": {"changes": "infection", "from": texts["from"], "set": 0}},
            "start": "2020-02-28",
            "step": 1,
        },
        "tables": {
            "N": {"by": "age", "values": {"young": 9, "old": 5}},
            "C": {"matrix": "age", "values": contacts},
        },
        "parameters": {"beta": texts["parameter"]},
        "observations": {"ill": texts.get("observation", f"poisson({texts['mean']})")},
        "data": {"file": DATA, "time": "day"},
    }


def test_the_declaration_that_is_damaged_is_itself_sound():
    assert build_model(declaration("define", "1"), ".").space.names == ("beta",)


@fuzz
@given(st.sampled_from(PLACES), expressions | damaged)
@example("share", "0x" + "f" * 3900)
@example("rate", "<".join("I" * 1500))
@example("start", " and ".join("I" * 600))
@example("from", "1e308")
@pytest.mark.filterwarnings("error")
def test_no_text_crashes_the_building_of_a_model(place, text):
    with suppress(InputError):
        build_model(declaration(place, text), ".")


def combined(left, symbol, right):
    values = {"+": left[1] + right[1], "-": left[1] - right[1], "*": left[1] * right[1]}
    values |= {"<": float(left[1] < right[1]), "%": left[1] % (right[1] or math.nan)}
    return f"({left[0]}) {symbol} ({right[0]})", values[symbol]


@fuzz
@given(
    st.recursive(
        st.integers(-99, 99).map(lambda n: (str(n / 4), n / 4)),
        lambda inner: st.builds(combined, inner, st.sampled_from("+-*<%"), inner),
        max_leaves=8,
    )
)
def test_arithmetic_agrees_with_pythons(case):
    text, value = case
    assert scalar_of(Scope({}).read(text)) == pytest.approx(value, nan_ok=True)
