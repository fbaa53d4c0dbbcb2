import math
from datetime import date

import numpy as np
import pytest

from epiarena.models.calendar import Calendar
from epiarena.models.errors import InputError
from epiarena.models.expressions.algebra import constant, scalar_of
from epiarena.models.expressions.operations import FUNCTIONS
from epiarena.models.expressions.scope import Scope, axes_of
from support.declared import sir

AXES = axes_of({"place": ["06000", "1"], "age": ["1", "80+"]})
NAMES = {"lambda": constant(3), "x": constant([[1, 2], [3, 4]], tuple(AXES.values()))}
SCOPE = Scope(NAMES, AXES, Calendar(date(2020, 11, 1)))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * 3^2", 18),
        ("-2 ** 2", -4),
        ("lambda / 2", 1.5),
        ("2020-11-16", 15),
        ("2020 - 11 - 16 + 1/70/365 * 0", 1993),
        ("1 < 2 <= 2 and not 0", 1),
        ("0 or 7 % 4 == 2", 0),
        ("min(3, 1, 2) if pi > 3 else 0", 1),
        ("log(exp(2)) + log10(100)", 4),
        ("x[06000, 80+]", 2),
        ("x[1, 1]", 3),
        ("sum(x[place=1])", 7),
        ("sum(x, age)['06000']", 3),
        ("sum(x * (age in ('80+',)) * (place != 1))", 2),
    ],
)
def test_expressions_mean_what_a_modeller_expects(text, value):
    assert scalar_of(SCOPE.read(text)) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        *["__import__('os')", "x.real", "(lambda: 1)()", "[1, 2]", "{1: 2}", "f'{x}'", "(y := 1)"],
        *["x if x", "", "1 // 2", "True", "None", "1j", "exp(*x)", "exp(**x)", "x; x", "1 # 2"],
        *["t > 16/11/2020", "t > 2020-3-16", "2020/11/16", "11-16-2020", "x[plaec=1]"],
        *["x[1]", "x @ x", "age", "sum(lambda, age)", "-" * 500 + "1", "(" * 500 + ")" * 500],
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        SCOPE.read(text)


def test_names_and_labels_are_taken_as_they_were_typed():
    axes = axes_of({"age": ["<65", ">=65"]})
    micro = "\N{MICRO SIGN}"
    scope = Scope({micro: constant([1, 2], tuple(axes.values()))}, axes)
    assert scalar_of(scope.read(f"{micro}[>=65] + {micro}[age=>=65] + {micro}[<65]")) == 5


def test_compiled_operations_agree_with_numpy():
    texts = [f"{name}(Y)" for name in FUNCTIONS]
    texts += ["Y % 0.3", "-Y % 0.3", "Y ** 1.7", "Y ** 2", "min(Y, 0.5)", "max(Y, 0.5)", "1 / Y"]
    texts += [f"Y {symbol} 0.25" for symbol in ("<", "<=", ">", ">=", "==", "!=")]
    texts += ["3 if Y > 0.5 or not Y else 4", "min(log(-Y), 1)", "max(1, log(-Y))"]
    definitions = {f"v{number}": text for number, text in enumerate(texts)}
    start = {"S": 0, "I": 0, "R": 0, "Y": "y"}
    model = sir({"y": "uniform(0, 1)"}, compartments=start, define=definitions, dynamics="ode")
    values = [0.25, 0.5, 0.9]
    compiled = model.paths(np.array(values)[:, None], 0, list(definitions), 1).values[:, 0]
    expected = [[scalar_of(Scope({"Y": constant(y)}).read(x)) for x in texts] for y in values]
    np.testing.assert_allclose(compiled, expected, rtol=1e-13)
    assert math.isnan(compiled[0, -1])
