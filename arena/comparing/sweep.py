"""A sweep: each method fitted at every combination of the values that concern it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from epiarena.fitting.pairing import Pairing
from epiarena.inputs.edits import edit_at
from epiarena.inputs.experiment import MODEL_ENTRIES, Experiment
from epiarena.inputs.terms import MOST_FITS
from epiarena.judging.scores import Scores
from epiarena.methods.registry import all_methods
from epiarena.models.errors import InputError, unknown

_ENTRIES = (*MODEL_ENTRIES, "distance")


class Planned(NamedTuple):
    values: dict[str, str]
    pairing: Pairing
    seeds: list[int]
    objection: str | None


@dataclass(frozen=True)
class Point:
    """One method at one combination of values, over all seeds."""

    method: str
    values: Mapping[str, str]
    scores: Scores | None
    failure: str | None = None
    """Why it does not suit these values, or the first error among its fits."""


def plan_sweep(
    experiment: Experiment, pairings: Sequence[Pairing], seeds: list[int]
) -> list[Planned]:
    """Every point, checked. `seeds` serve if the sweep lists none."""
    axes = dict(experiment.entries.get("sweep") or {})
    if not axes:
        return []
    known = [*all_methods(), *(pairing.method.name for pairing in pairings)]
    with experiment.locating():
        seeds = _read_seeds(axes.pop("seed")) if "seed" in axes else seeds
        places = {axis: _place(axis, known) for axis in axes}
        if len(seeds) * math.prod(map(len, axes.values())) > MOST_FITS:
            raise InputError(f"asks for more than {MOST_FITS:,} fits", ["sweep"])
    planned = []
    for pairing in pairings:
        name = pairing.method.name
        own = [axis for axis, place in places.items() if place[0] != "methods" or place[1] == name]
        for values in product(*(axes[axis] for axis in own)) if own or not axes else ():
            chosen = dict(zip(own, values, strict=True))
            edited, objection = _edited(pairing, chosen, places)
            labels = {axis: str(value) for axis, value in chosen.items()}
            planned.append(Planned(labels, edited, seeds, objection))
    return planned


def sweep_table(points: Sequence[Point]) -> pd.DataFrame:
    """A row for each point."""

    def rows() -> Iterator[dict[str, Any]]:
        axes = dict.fromkeys(axis for point in points for axis in point.values)
        for point in points:
            scores = point.scores.with_errors() if point.scores else {}
            yield {
                "method": point.method,
                **axes,
                **point.values,
                **scores,
                "failure": point.failure,
            }

    return pd.DataFrame(rows()).dropna(axis="columns", how="all")


def _read_seeds(seeds: list[Any]) -> list[int]:
    for number, seed in enumerate(seeds):
        if not str(seed).isdecimal():
            cause = f"should be a whole number, not {seed!r:.40}"
            raise InputError(cause, ["sweep", "seed", number])
    return list(dict.fromkeys(map(int, seeds)))


def _place(axis: str, methods: Sequence[str]) -> tuple[str, ...]:
    """Where in the experiment's entries an axis lies."""
    first, *rest = place = tuple(axis.split("."))
    if axis == "budget" or (first in _ENTRIES and rest):
        return place
    if first in methods and rest:
        return ("methods", *place)
    cause = unknown("method or entry", first, [*methods, *_ENTRIES])
    if not rest:
        cause = "should be budget, seed, a setting (pmmh.particles) or an entry (model.step)"
    raise InputError(cause, ["sweep", axis])


def _edited(
    pairing: Pairing, chosen: Mapping[str, Any], places: Mapping[str, tuple[str, ...]]
) -> tuple[Pairing, str | None]:
    """The pairing at these values, and why it no longer suits, if so."""
    experiment, objection = pairing.experiment, None
    names = experiment.model.space.names
    for axis, value in chosen.items():
        try:
            experiment = experiment.edited(edit_at(places[axis], value))
            objection = Pairing(experiment, pairing.method).objection()
            if experiment.model.space.names != names:
                raise InputError("it changes which parameters are fitted")
        except InputError as error:
            cause = error.cause.removesuffix(" (in an override)")
            with pairing.experiment.locating():
                raise InputError(f"at {value!r:.40}: {cause}", ["sweep", axis]) from None
    return Pairing(experiment, pairing.method), objection
