"""Terms that a sampler's settings add to the priors: hierarchies and logit-normal priors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import logit

from epiarena.methods.chimeric.blocks import Blocks, columns_named
from epiarena.models.arrays import Floats, Ints
from epiarena.models.errors import InputError, listed, located, unknown
from epiarena.models.priors import LOG_ROOT_TWO_PI
from epiarena.models.schema import Section
from epiarena.models.space import Space

_LEAST_GROUP_SD = 0.1
_EDGE = 1e-12


class Hierarchy(Section):
    """Draws a local parameter towards the mean of its group."""

    groups: dict[str, list[str]] | None = None
    """The subpopulations of each group; by default all form one."""
    scale: Literal["natural", "logit"] = "natural"


class LogitPrior(Section):
    """A normal density for the logit of a probability, with no Jacobian."""

    mean: float = Field(gt=0, lt=1)
    """The probability whose logit is the centre."""
    sd: float = Field(gt=0, allow_inf_nan=False)


class Term(NamedTuple):
    """A normal log density for each of some parameters."""

    columns: Ints
    on_logit: bool
    fixed: tuple[float, float] | None = None
    """The mean and sd, or None to take them from the values themselves."""

    def log_densities(self, theta: Floats) -> Floats:
        x = theta[:, self.columns]
        if self.on_logit:
            x = logit(np.clip(x, _EDGE, 1 - _EDGE))
        mean, sd = self.fixed or _group_moments(x)
        return np.asarray(-0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - LOG_ROOT_TWO_PI)


def hierarchy_terms(space: Space, blocks: Blocks, chosen: Mapping[str, Hierarchy]) -> list[Term]:
    terms = []
    for name, hierarchy in chosen.items():
        with located("hierarchy", name):
            on_logit = hierarchy.scale == "logit"
            columns = probability_columns(space, name) if on_logit else columns_named(space, name)
            if blocks.stratum is None or np.isin(columns, blocks.shared).any():
                raise InputError(f"{name} does not have a value for each subpopulation")
            labels = [blocks.labels[block] for block in blocks.of_parameter[columns]]
            groups = list(hierarchy.groups.values()) if hierarchy.groups else [list(set(labels))]
            _check_groups(groups, labels)
            terms += [Term(columns[np.isin(labels, group)], on_logit) for group in groups if group]
    return terms


def logit_terms(space: Space, chosen: Mapping[str, LogitPrior]) -> list[Term]:
    terms = []
    for name, prior in chosen.items():
        with located("logit_priors", name):
            columns = probability_columns(space, name)
            terms.append(Term(columns, True, (float(logit(prior.mean)), prior.sd)))
    return terms


def probability_columns(space: Space, name: str) -> Ints:
    columns = columns_named(space, name)
    if (space.low[columns] < 0).any() or (space.high[columns] > 1).any():
        raise InputError(f"{name} has no logit, as its prior reaches outside 0 to 1")
    return columns


def _check_groups(groups: list[list[str]], labels: list[str]) -> None:
    members = Counter(label for group in groups for label in group)
    for label in sorted(members.keys() - set(labels)):
        raise InputError(unknown("subpopulation", label, labels), ["groups"])
    if misplaced := [label for label in dict.fromkeys(labels) if members[label] != 1]:
        raise InputError(f"{listed(misplaced)} must be in exactly one group", ["groups"])


def _group_moments(x: Floats) -> tuple[Floats, Floats]:
    sd = x.std(axis=1, ddof=int(x.shape[1] > 1), keepdims=True)
    return x.mean(axis=1, keepdims=True), np.maximum(sd, _LEAST_GROUP_SD)
