"""From a declared transition to its channels, one for each stage that it leaves."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from epiarena.models.compartments.building.namespace import Namespace
from epiarena.models.compartments.definition import STEP, Branch, Channel, Guard
from epiarena.models.compartments.sections import ModelSection, TransitionSection
from epiarena.models.errors import InputError, located, unknown
from epiarena.models.expressions.algebra import added, apply, constant
from epiarena.models.expressions.graph import Axes, Draw, Node, Variable, walk

Stages = Mapping[str, tuple[Variable, ...]]

SHARE_TOLERANCE = 1e-6
LEAST_NOISE_VARIANCE = 1e-14


def stages_of(model: ModelSection, axes: Axes) -> Stages:
    """Each compartment's stages. The transition that declares them moves people through."""
    staged: dict[str, str] = {}
    for name, transition in model.transitions.items():
        targets = [transition.to] if isinstance(transition.to, str) else transition.to or ()
        for entry, compartment in [("from", transition.from_), *(("to", to) for to in targets)]:
            if compartment is not None and compartment not in model.compartments:
                cause = unknown("compartment", compartment, model.compartments)
                raise InputError(cause, ["transitions", name, entry])
        source = str(transition.from_)
        if transition.stages > 1 and staged.setdefault(source, name) != name:
            cause = f"'{staged[source]}' already splits {source}; use one transition with branches"
            raise InputError(cause, ["transitions", name, "stages"])

    def stages(name: str) -> tuple[Variable, ...]:
        if name not in staged:
            return (Variable(axes, name),)
        count = model.transitions[staged[name]].stages
        return tuple(Variable(axes, f"{name}.{number + 1}") for number in range(count))

    return {name: stages(name) for name in model.compartments}


def channels_of(
    name: str,
    transition: TransitionSection,
    names: Namespace,
    stages: Stages,
) -> Iterator[Channel]:
    events = names[name]
    assert isinstance(events, Variable)
    counts = {stage for group in stages.values() for stage in group}
    place = ("model", "transitions", name)

    def read(entry: str, text: str) -> Node:
        with located("transitions", name, entry):
            return _of_the_present(names.read(text), counts)

    rate = names.intervened(name, read("rate", transition.rate))
    with located("transitions", name, "rate"):
        _of_the_present(rate, counts)
    if transition.stages > 1:
        rate = apply("*", rate, transition.stages)
    if transition.from_ and rate.live:
        # In an empty stratum I / N is NaN, and harmless.
        rate = apply("if", apply("max", names[transition.from_], 0), rate, 0)
    guard = Guard(rate, f"the rate of {name}, '{transition.rate}',", (*place, "rate"))

    step_rate = rate
    if transition.noise is not None:
        variance = apply(
            "max", apply("**", read("noise", transition.noise), 2), LEAST_NOISE_VARIANCE
        )
        shape = apply("/", STEP, variance)
        noise = Draw(events.axes, "gamma", f"the noise on {name}", operands=(shape, shape))
        step_rate = apply("*", rate, noise)

    share_guards: tuple[Guard, ...] = ()
    if isinstance(transition.to, dict) and transition.to:
        shares = {target: read("to", text) for target, text in transition.to.items()}
        share_guards = tuple(_share_guards(name, shares, (*place, "to")))
        whole = added(shares.values())
        branches = [Branch(stages[to][0], apply("/", x, whole)) for to, x in shares.items()]
    else:
        branches = [Branch(stages[str(transition.to)][0] if transition.to else None, constant(1))]

    sources = stages[transition.from_] if transition.from_ else (None,)
    for source, following in zip(sources, [*sources[1:], None], strict=True):
        if following and transition.stages > 1:
            onward = (Branch(following, constant(1)),)
            yield Channel(name, source, rate, step_rate, onward, None, guard)
        else:
            yield Channel(name, source, rate, step_rate, (*branches,), events, guard, share_guards)


def _of_the_present(node: Node, counts: Collection[Variable]) -> Node:
    for part in walk(node):
        if isinstance(part, Draw):
            raise InputError(f"cannot draw {part.text} here; for a noisy rate, set 'noise'")
        if isinstance(part, Variable) and part not in counts:
            raise InputError(f"cannot use '{part.name}': rates depend on compartments, not events")
    return node


def _share_guards(name: str, shares: Mapping[str, Node], place: tuple[str, ...]) -> Iterator[Guard]:
    for target, share in shares.items():
        yield Guard(share, f"the probability that {name} leads to {target}", place)
    excess = apply("abs", apply("-", added(shares.values()), 1))
    balanced = apply("if", apply("<=", excess, SHARE_TOLERANCE), 0, np.nan)
    yield Guard(balanced, f"the branching probabilities of {name}", place, "do not add up to 1")
