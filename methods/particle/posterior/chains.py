"""Metropolis-Hastings on the filter's estimate.

The estimate at the current point is never refreshed, which is what makes the chain exact.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epiarena.methods.chains import joined, stacked
from epiarena.methods.particle.filtering import estimate_log_likelihoods, filters_of
from epiarena.methods.proposals import Proposal, accepts
from epiarena.methods.run import Run, Stream
from epiarena.methods.runtime.budget import END
from epiarena.models.arrays import Bools, Floats
from epiarena.models.interface import Model

# Lower than the usual 0.23, since the estimate's noise alone rejects half of all proposals.
_WALK_ACCEPTANCE = 0.15
# Limits on one task: its steps, and the numbers of state that its filters hold between them.
_SEGMENT_STEPS = 500
_SEGMENT_WORK = 2_000_000
# R-hat needs as many.
_FEWEST_STEPS = 4


class Kernel(NamedTuple):
    """How a chain moves: by a fresh draw from `proposal`, or else by a step of a random walk."""

    particles: int
    proposal: Proposal
    independent_share: float
    stride: float
    """The walk's steps, as a multiple of the proposal's."""
    adapting: bool = False
    """Whether the stride follows the acceptance rate, as it may in warm-up only."""


class Segment(NamedTuple):
    free: Floats
    log_likelihood: float
    kernel: Kernel
    steps: int
    stream: Stream


class Steps(NamedTuple):
    """A stretch of one chain, or of several along a first axis."""

    free: Floats
    log_likelihoods: Floats
    accepted: Bools
    independent: Bools
    strides: Floats

    @property
    def length(self) -> int:
        return int(self.accepted.shape[-1])

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """Where each of several chains stands, and its estimate there."""
        return self.free[:, -1], self.log_likelihoods[:, -1]


Sampler = Callable[[Model, Segment], Steps]


def advance(model: Model, segment: Segment) -> Steps:
    """Run one chain through one segment."""
    free, log_likelihood, kernel, length, stream = segment
    space, filters, proposal, rng = model.space, filters_of(model), kernel.proposal, stream.rng()

    def score(points: Floats) -> Floats:
        """Columns: the log-likelihood, the log prior and the proposal's log density."""
        theta = space.from_free(points)
        estimates = estimate_log_likelihoods(filters, theta, kernel.particles, rng)
        return np.array([estimates, space.free_log_prior(points), proposal.log_density(points)]).T

    independent = rng.random(length) < kernel.independent_share
    offsets, uniforms = proposal.steps(rng, length), rng.random(length)
    # Fresh draws do not depend on where the chain is, so they are all filtered in one go.
    fresh_scores = iter(score(proposal.mean + offsets[independent]) if independent.any() else ())
    log_prior, log_proposal = space.free_log_prior(free), proposal.log_density(free[None])[0]
    stride, path = kernel.stride, []
    for is_fresh, offset, uniform in zip(independent, offsets, uniforms, strict=True):
        point = proposal.mean + offset if is_fresh else free + stride * offset
        new_likelihood, new_prior, new_proposal = (
            next(fresh_scores) if is_fresh else score(point[None])[0]
        )
        proposed = new_likelihood + new_prior - is_fresh * new_proposal
        current = log_likelihood + log_prior - is_fresh * log_proposal
        if accepted := bool(accepts(proposed, current, uniform)):
            free, log_likelihood = point, new_likelihood
            log_prior, log_proposal = new_prior, new_proposal
        if kernel.adapting and not is_fresh:
            stride *= math.exp((accepted - _WALK_ACCEPTANCE) / 2)
        path.append((free, log_likelihood, accepted, is_fresh, stride))
    return Steps(*map(np.array, zip(*path, strict=True)))


def run_chains(
    run: Run,
    positions: tuple[Floats, Floats],
    kernel: Kernel,
    steps: int,
    stream: Stream,
    deadline: float,
    report: Callable[[int], None],
    sampler: Sampler = advance,
    until: float = END,
) -> Steps:
    """Take `steps` steps with every chain, or fewer if `run.seconds()` passes `deadline`.

    They also end when the share `until` of the budget is spent.
    """
    theta = run.model.space.from_free(positions[0])
    work = kernel.particles * sum(part.state_size(theta) for part in filters_of(run.model))
    longest = min(max(_SEGMENT_WORK // work, 1), _SEGMENT_STEPS)
    kernels, stretches = [kernel] * len(theta), []
    for done, length in run.stretches(steps, longest, until, _FEWEST_STEPS):
        segments = [
            Segment(free, float(estimate), own, length, stream.child(chain, done))
            for chain, (free, estimate, own) in enumerate(zip(*positions, kernels, strict=True))
        ]
        stretch = stacked(run.map(sampler, segments))
        stretches.append(stretch)
        positions = stretch.ends
        kernels = [kernel._replace(stride=float(stride)) for stride in stretch.strides[:, -1]]
        report(done + length)
        if run.seconds() > deadline:
            break
    return joined(stretches, axis=1)


def longest_rejection_run(accepted: Bools) -> int:
    """The most proposals that any of the chains, (chains, steps), rejected in a row."""
    moves = np.flatnonzero(np.pad(accepted, ((0, 0), (1, 1)), constant_values=True))
    return int(np.diff(moves).max()) - 1
