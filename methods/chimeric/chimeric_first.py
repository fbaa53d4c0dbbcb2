"""The chimeric-first iteration, and the correction that makes it exact.

Blocks decide for themselves, the patchwork is simulated, and one last decision corrects for
what the blocks did to each other. Proposals, decisions and random trajectories are auxiliary
variables of a move that is its own inverse, so the posterior is left invariant.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiarena.methods.chimeric.moves.coordinates import Coordinates
from epiarena.methods.chimeric.moves.proposal import BlockProposal
from epiarena.methods.chimeric.moves.rota import Rota
from epiarena.methods.chimeric.scoring import Scorer
from epiarena.methods.proposals import accepts
from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.interface import Model

_JUMP_CHANCE = 0.6


class Points(NamedTuple):
    """A point for each chain, in the kernel's coordinates and with its scores by block."""

    position: Floats
    likelihoods: Floats
    priors: Floats

    def take(self, rows: Ints | Bools | slice) -> Points:
        return Points(*(field[rows] for field in self))

    def where(self, rows: Bools, other: Points) -> Points:
        """These in the given rows, and `other` elsewhere."""
        pairs = zip(self, other, strict=True)
        return Points(*(np.where(rows[:, None], ours, theirs) for ours, theirs in pairs))

    def put(self, rows: Bools, new: Points) -> Points:
        changed = Points(*(field.copy() for field in self))
        for field, values in zip(changed, new, strict=True):
            field[rows] = values
        return changed


class Moves(NamedTuple):
    """What happened to each block of each chain, (chains, blocks + 1), or counts of that."""

    proposed: Bools
    jumped: Bools
    """Whether the proposal was a fresh draw, as against a step."""
    accepted: Bools
    """By the block itself."""
    kept: Bools
    """By the last decision too."""


@dataclass(frozen=True, eq=False)
class ChimericFirst:
    scorer: Scorer
    coordinates: Coordinates
    proposal: BlockProposal
    steps: Floats
    """The size of each block's steps, from 0 to 1."""
    rota: Rota
    power: float = 1.0
    """Tempers the likelihood."""
    exact: bool = True
    """False keeps every patchwork that is possible: quick, biased, and for warm-up only."""

    def evaluate(self, model: Model, position: Floats, rng: np.random.Generator) -> Points:
        theta, log_priors = self.coordinates.theta_and_log_priors(model.space, position)
        likelihoods = self.scorer.likelihoods(model, theta, rng)
        return Points(position, likelihoods, self.scorer.priors(theta, log_priors))

    def adopt(self, model: Model, points: Points, old: Coordinates) -> Points:
        """The same points, brought from other coordinates into this kernel's."""
        space = model.space
        position = self.coordinates.from_free(space, old.to_free(space, points.position))
        priors = self.scorer.priors(*self.coordinates.theta_and_log_priors(space, position))
        return Points(position, points.likelihoods, priors)

    def iterate(self, model: Model, now: Points, rng: np.random.Generator) -> tuple[Points, Moves]:
        shape = now.priors.shape
        jumped = rng.random(shape) < _JUMP_CHANCE
        sizes = np.where(jumped, 1, self.steps * rng.uniform(0.1, 1, shape))
        turns = self.rota.draw(len(sizes), rng)
        now, accepted, moved = self._move_blocks(model, now, turns, sizes, rng)
        proposed, kept = turns.proposed, accepted & moved[:, None]
        if self.proposal.shared:
            now, moved = self._move_shared(model, now, sizes, rng)
            proposed[:, -1], accepted[:, -1], kept[:, -1] = True, moved, moved
        return now, Moves(proposed, jumped & proposed, accepted, kept)

    def _move_blocks(
        self, model: Model, now: Points, turns: Rota, sizes: Floats, rng: np.random.Generator
    ) -> tuple[Points, Bools, Bools]:
        owner, proposed = self.scorer.blocks.of_parameter, turns.proposed
        moved, hastings = self.proposal.move_local(now.position, sizes, rng)
        trial = self.evaluate(model, np.where(proposed[:, owner], moved, now.position), rng)
        forward = self._changes(turns, trial, now) + hastings
        accepted = proposed & accepts(forward, 0, rng.random(proposed.shape))
        patchwork, mirror = self._patchworks(model, now, trial, proposed, accepted, rng)
        if not self.exact:
            keep = np.isfinite(self._total(patchwork))
            return patchwork.where(keep, now), accepted, keep

        # From the patchwork, proposing `mirror` and accepting the same blocks leads back.
        backward = self._changes(turns, mirror, patchwork) + np.where(accepted, -hastings, hastings)
        correction = log_correction(forward, backward, proposed, accepted)
        correction += np.sum(hastings, axis=1, where=accepted)
        uniform = rng.random(len(correction))
        keep = accepts(self._total(patchwork) + correction, self._total(now), uniform)
        return patchwork.where(keep, now), accepted, keep

    def _patchworks(
        self,
        model: Model,
        now: Points,
        trial: Points,
        proposed: Bools,
        accepted: Bools,
        rng: np.random.Generator,
    ) -> tuple[Points, Points]:
        """The point with the accepted blocks changed, and that with the rejected ones changed."""
        # Where the blocks were unanimous, both points have been simulated already.
        some = np.asarray(accepted.any(axis=1))
        patchwork, mirror = trial.where(some, now), now.where(some, trial)
        split = some & (accepted != proposed).any(axis=1)
        if not (count := int(split.sum())):
            return patchwork, mirror
        taken = accepted[split][:, self.scorer.blocks.of_parameter]
        old, new = now.position[split], trial.position[split]
        position = np.where(taken, new, old)
        if not self.exact:
            return patchwork.put(split, self.evaluate(model, position, rng)), mirror
        both = self.evaluate(model, np.vstack([position, np.where(taken, old, new)]), rng)
        first, second = both.take(slice(count)), both.take(slice(count, None))
        return patchwork.put(split, first), mirror.put(split, second)

    def _move_shared(
        self, model: Model, now: Points, sizes: Floats, rng: np.random.Generator
    ) -> tuple[Points, Bools]:
        position, hastings = self.proposal.move_shared(now.position, sizes, rng)
        trial = self.evaluate(model, position, rng)
        keep = accepts(self._total(trial) + hastings, self._total(now), rng.random(len(position)))
        return trial.where(keep, now), keep

    def _changes(self, turns: Rota, new: Points, old: Points) -> Floats:
        after, before = turns.pooled(self._scores(new)), turns.pooled(self._scores(old))
        return np.subtract(after, before, out=np.full_like(after, -np.inf), where=after > -np.inf)

    def _scores(self, points: Points) -> Floats:
        return self.power * points.likelihoods + points.priors

    def _total(self, points: Points) -> Floats:
        return np.asarray(self._scores(points).sum(axis=1))


def log_correction(forward: Floats, backward: Floats, proposed: Bools, accepted: Bools) -> Floats:
    """The log chance of making the same decisions on the way back, less that of making them now.

    `forward` and `backward` are the blocks' log Metropolis-Hastings ratios.
    """
    log_chances = np.minimum([forward, backward], 0)
    with np.errstate(divide="ignore"):
        decisions = np.where(accepted, log_chances, np.log(-np.expm1(log_chances)))
    there, back = np.sum(decisions, axis=2, where=proposed)
    return np.asarray(back - there)
