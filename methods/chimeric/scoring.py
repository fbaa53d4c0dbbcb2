"""Each subpopulation's score from one simulation of the whole model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epiarena.methods.chimeric.blocks import Blocks, find_blocks
from epiarena.methods.chimeric.terms import (
    Hierarchy,
    LogitPrior,
    Term,
    hierarchy_terms,
    logit_terms,
)
from epiarena.methods.result import Result
from epiarena.methods.run import Stream, fresh_key
from epiarena.methods.starting import finite_starts
from epiarena.methods.trajectory import as_ode_fit, checked_scores
from epiarena.models.arrays import Floats
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section


class ScoreSettings(Section):
    """The settings that both samplers have."""

    by: str | None = None
    """The stratum of subpopulations; by default the finest that splits parameters and data."""
    trajectories: Literal["ode", "stochastic"] = "ode"
    """What is scored when the model is random."""
    hierarchy: dict[str, Hierarchy] = {}  # noqa: RUF012
    """Hierarchical terms, by local parameter."""
    logit_priors: dict[str, LogitPrior] = {}  # noqa: RUF012
    """Logit-normal terms on top of the priors, by parameter."""


@dataclass(frozen=True, eq=False)
class Scorer:
    """Gives arrays of shape (runs, blocks + 1), whose rows add up to the total."""

    blocks: Blocks
    on_ode: bool
    terms: tuple[Term, ...] = ()

    def likelihoods(self, model: Model, theta: Floats, rng: np.random.Generator) -> Floats:
        return self.blocks.sum_columns(self.columns(model, theta, rng))

    def columns(self, model: Model, theta: Floats, rng: np.random.Generator) -> Floats:
        """The log-likelihood of each data column."""
        scored = model.deterministic() if self.on_ode else model
        return checked_scores(scored, theta, fresh_key(rng))

    def priors(self, theta: Floats, log_priors: Floats) -> Floats:
        """From each parameter's own log prior, on whichever scale the sampler moves."""
        if self.terms:
            log_priors = log_priors.copy()
        for term in self.terms:
            log_priors[:, term.columns] += term.log_densities(theta)
        return self.blocks.sum_parameters(log_priors)

    def starts(self, model: Model, count: int, stream: Stream) -> Floats:
        """Draws from the start distributions at which the data are possible."""

        def total(theta: Floats, stream: Stream) -> Floats:
            return np.asarray(self.columns(model, theta, stream.rng()).sum(axis=1))

        theta, _ = finite_starts(model.space, total, count, stream)
        return stream.rng("order").permutation(theta)

    def label(self, result: Result, model: Model) -> Result:
        """Say where the scores depart from the model as declared."""
        if self.terms:
            notice = "The settings add terms to the priors, which other methods do not see."
            result = replace(result, warnings=(*result.warnings, notice))
        return as_ode_fit(result, model) if self.on_ode else result


def make_scorer(model: Model, settings: ScoreSettings) -> Scorer:
    blocks = find_blocks(model, settings.by)
    terms = hierarchy_terms(model.space, blocks, settings.hierarchy)
    terms += logit_terms(model.space, settings.logit_priors)
    return Scorer(blocks, model.is_random and settings.trajectories == "ode", tuple(terms))


def cannot_score(model: Model, settings: ScoreSettings) -> str | None:
    """Why the model cannot be scored as the settings ask, or None if it can."""
    if not model.is_random and settings.trajectories == "stochastic":
        return "the model is not random, so it has no stochastic trajectories"
    on_ode = model.is_random and settings.trajectories == "ode"
    needed = Capability.ODE if on_ode else Capability.SCORE
    return model.refusal(needed).cause if model.lacks(needed) else None
