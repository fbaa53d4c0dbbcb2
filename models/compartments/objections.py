"""Why a compartment model cannot be seen as a Markov chain, or as a jump process."""

from __future__ import annotations

from epiarena.models.compartments.engine import Subject
from epiarena.models.compartments.listed_draws import LISTABLE
from epiarena.models.expressions.graph import draws_in


def chain_objection(subject: Subject) -> str | None:
    if objection := _markov_objection(subject):
        return objection
    for draw in draws_in(*subject.definition.start_nodes()):
        if draw.family not in LISTABLE:
            return f"the values of {draw.text} cannot be listed"
    return None


def jumps_objection(subject: Subject) -> str | None:
    if subject.dynamics.is_random and subject.dynamics.step:
        return "with a step size its events have no order; set model.step to exact"
    if objection := _markov_objection(subject):
        return objection
    return None if subject.definition.channels else "no transition affects the observations"


def _markov_objection(subject: Subject) -> str | None:
    """Both views need a random process whose counts are all of its state."""
    if not subject.dynamics.is_random:
        return "it is an ODE"
    if subject.definition.outcomes or subject.sampling.summed is not None:
        return "delayed outcomes and sums over periods would add the past to its state"
    for draw in draws_in(*subject.definition.running_nodes()):
        return f"{draw.text} is a further random variable"
    return None
