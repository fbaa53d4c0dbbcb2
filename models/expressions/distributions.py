"""Reading a distribution, such as `poisson(rho * I)`, as far as its arguments' syntax."""

from __future__ import annotations

import ast
from collections.abc import Collection

from epiarena.models.errors import InputError, require_known
from epiarena.models.expressions.syntax import called_name, named_arguments, parse
from epiarena.models.kernels.families import FAMILIES


def parse_distribution(text: str, special: Collection[str] = ()) -> tuple[str, ast.expr]:
    """The family's name and the call. `special` are names that one kind of model adds."""
    call, known = parse(text), [*special, *FAMILIES]
    if (family := called_name(call)) is None:
        example = next(iter(special), "poisson")
        raise InputError(f"should be a distribution, such as {example}({text})")
    require_known("distribution", [family], known)
    return family, call


def argument_trees(call: ast.expr) -> list[ast.expr]:
    """In the family's order, with its defaults filled in."""
    family = FAMILIES[str(called_name(call))]
    given = named_arguments(call, family.arguments, family.defaults)
    return [given.get(name) or ast.Constant(family.defaults[name]) for name in family.arguments]
