"""Starting counts, and what is demanded of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from epiarena.models.compartments.building.namespace import Namespace
from epiarena.models.compartments.building.transitions import Stages
from epiarena.models.compartments.definition import Guard
from epiarena.models.errors import InputError, located
from epiarena.models.expressions.algebra import added, apply, constant
from epiarena.models.expressions.graph import Node, Variable, rewriter

ROUNDING = 1e-6


def starting_counts(texts: Mapping[str, str], names: Namespace, stages: Stages) -> dict[str, Node]:
    """In these expressions, a compartment's name means its own starting count."""
    written = {}
    for name, text in texts.items():
        with located("compartments", name):
            written[name] = names.read(text, stages[name][0].axes)
    owners = {stage: name for name, group in stages.items() for stage in group}
    resolving: list[str] = []

    def at_start(node: Node) -> Node:
        if not isinstance(node, Variable):
            return node
        name = owners.get(node)
        if name is None or node is not stages[name][0]:
            return constant(0, node.axes)
        if name in resolving:
            circle = " uses ".join([*resolving[resolving.index(name) :], name])
            raise InputError(f"{circle}, in a circle", ["compartments", name])
        resolving.append(name)
        count = apply("*", rewrite(written[name]), constant(1, node.axes))
        resolving.pop()
        # 1 - 0.3 - 0.7 is a hair below zero.
        return apply("if", apply("<", count, -ROUNDING), count, apply("max", count, 0))

    rewrite = rewriter(at_start)
    return {name: rewrite(group[0]) for name, group in stages.items()}


def start_guards(texts: Mapping[str, str], counts: Mapping[str, Node]) -> Iterator[Guard]:
    for name, count in counts.items():
        yield Guard(count, _subject(name, texts), ("model", "compartments", name))


def whole_guards(texts: Mapping[str, str], counts: Mapping[str, Node]) -> Iterator[Guard]:
    """Fractions can be rounded only if they are worked out, and add up to whole people."""
    total_is_fractional = _is_fractional(added(counts.values()))
    for name, count in counts.items():
        fails, problem = _is_fractional(count), "is not a whole number"
        if not _is_plain_number(texts[name]):
            fails = apply("min", fails, total_is_fractional)
            problem += ", and nor is the total; round it, or take it from another compartment"
        place = ("model", "compartments", name)
        yield Guard(apply("if", fails, np.nan, 0), _subject(name, texts), place, problem)


def _subject(name: str, texts: Mapping[str, str]) -> str:
    return f"the starting count of {name}, '{texts[name]}',"


def _is_fractional(node: Node) -> Node:
    return apply(">", apply("abs", apply("-", node, apply("round", node))), ROUNDING)


def _is_plain_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
