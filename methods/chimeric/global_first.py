"""The global-first iteration of Lemaitre et al. (2024, Epidemics 47:100753)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiarena.methods.chimeric.increments import Increments
from epiarena.methods.chimeric.scoring import Scorer
from epiarena.methods.proposals import accepts
from epiarena.models.arrays import Bools, Floats
from epiarena.models.interface import Model


class State(NamedTuple):
    """A point for each slot."""

    theta: Floats
    scores: Floats
    """(slots, blocks + 1)."""
    log_likelihood: Floats
    """Of the simulation behind `scores`. A patchwork has none, and holds NaN."""


class Iteration(NamedTuple):
    """What was proposed, the two states that were kept, and the decisions between."""

    proposed: State
    chimeric: State
    global_: State
    accepted: Bools
    """(slots, blocks + 1): whether each block took the proposal, then whether the global did."""
    log_ratios: Floats
    """The change in score behind each of those decisions."""


@dataclass(frozen=True, eq=False)
class GlobalFirst:
    scorer: Scorer
    increments: Increments
    reset: bool = True
    weights: Floats | float = 1.0
    """Multiplies each data column's log-likelihood."""

    def evaluate(self, model: Model, theta: Floats, rng: np.random.Generator) -> State:
        columns = self.scorer.columns(model, theta, rng)
        scores = self.scorer.blocks.sum_columns(columns * self.weights)
        scores += self.scorer.priors(theta, model.space.log_priors(theta))
        return State(theta, scores, columns.sum(axis=1))

    def iterate(
        self, model: Model, global_: State, chimeric: State, rng: np.random.Generator
    ) -> Iteration:
        """One simulation for each slot. Remembered scores are never refreshed, by design."""
        theta = self.increments.perturb(model.space, chimeric.theta, rng)
        proposed = self.evaluate(model, theta, rng)
        new = np.column_stack([proposed.scores[:, :-1], proposed.scores.sum(axis=1)])
        old = np.column_stack([chimeric.scores[:, :-1], global_.scores.sum(axis=1)])
        accepted = accepts(new, old, rng.random(new.shape))
        wholly = accepted[:, -1:]

        global_ = State(
            np.where(wholly, theta, global_.theta),
            np.where(wholly, proposed.scores, global_.scores),
            np.where(wholly[:, 0], proposed.log_likelihood, global_.log_likelihood),
        )
        adopted = accepted.copy()
        adopted[:, -1] = False  # Shared parameters move only through a reset.
        if self.reset:
            adopted |= wholly
        chimeric = State(
            np.where(adopted[:, self.scorer.blocks.of_parameter], theta, chimeric.theta),
            np.where(adopted, proposed.scores, chimeric.scores),
            np.full(len(theta), np.nan),
        )
        log_ratios = np.subtract(new, old, out=np.full_like(new, -np.inf), where=new > -np.inf)
        decisions = np.column_stack([adopted[:, :-1], wholly])
        return Iteration(proposed, chimeric, global_, decisions, log_ratios)
