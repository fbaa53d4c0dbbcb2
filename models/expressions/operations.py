"""Every elementwise operation, once: how NumPy computes it and how compiled code spells it.

Truth values are the numbers 0 and 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Operator(NamedTuple):
    compute: Callable[..., Any]
    source: str


FUNCTIONS = {
    "abs": Operator(np.abs, "abs({0})"),
    "ceil": Operator(np.ceil, "np.ceil({0})"),
    "cos": Operator(np.cos, "math.cos({0})"),
    "exp": Operator(np.exp, "exp({0})"),
    "expit": Operator(special.expit, "1.0 / (1.0 + exp(-{0}))"),
    "floor": Operator(np.floor, "np.floor({0})"),
    "log": Operator(np.log, "log({0})"),
    "log10": Operator(np.log10, "math.log10({0})"),
    "logit": Operator(special.logit, "log({0} / (1.0 - {0}))"),
    "round": Operator(np.rint, "np.rint({0})"),
    "sin": Operator(np.sin, "math.sin({0})"),
    "sqrt": Operator(np.sqrt, "math.sqrt({0})"),
    "tanh": Operator(np.tanh, "math.tanh({0})"),
}
"""Those of one argument that a user may call by name."""

COMPARISONS = {
    symbol: Operator(compute, f"select({{0}} {symbol} {{1}}, 1.0, 0.0)")
    for symbol, compute in {
        "<": np.less,
        "<=": np.less_equal,
        ">": np.greater,
        ">=": np.greater_equal,
        "==": np.equal,
        "!=": np.not_equal,
    }.items()
}

OPERATORS = {
    **FUNCTIONS,
    **COMPARISONS,
    "+": Operator(np.add, "{0} + {1}"),
    "-": Operator(np.subtract, "{0} - {1}"),
    "*": Operator(np.multiply, "{0} * {1}"),
    "/": Operator(np.divide, "{0} / {1}"),
    "%": Operator(np.mod, "{0} % {1}"),
    "**": Operator(np.power, "math.pow({0}, {1})"),
    "min": Operator(np.minimum, "select(({0} < {1}) | ({0} != {0}), {0}, {1})"),
    "max": Operator(np.maximum, "select(({0} > {1}) | ({0} != {0}), {0}, {1})"),
    "if": Operator(np.where, "select({0} != 0.0, {1}, {2})"),
}
