"""Coordinates in which a block's move carries along the blocks that depend on it.

Where one place seeds another, the second's data fix only a combination of the two places'
parameters, and neither can move far alone. So one parameter of the second, its follower, is
measured from a linear prediction by the first's. That is a shear, whose Jacobian is 1. All
other parameters stay on the free scale.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiarena.methods.chimeric.blocks import Blocks
from epiarena.models.arrays import Floats, Ints
from epiarena.models.space import Space

_MOST_LEADERS = 3
_LEAST_INFLUENCE = 0.2
_LEAST_GAIN = 1.2
_POINTS_PER_COEFFICIENT = 20


class Coordinates(NamedTuple):
    followers: Ints
    slopes: Floats
    """Each follower's prediction from `theta`, (parameters, followers)."""
    unshear: Floats
    """Gives the followers back, through any chain of predictions; of the same shape."""

    def theta_and_log_priors(self, space: Space, position: Floats) -> tuple[Floats, Floats]:
        """A follower beyond its bounds is put on them, with a log prior of minus infinity."""
        theta = space.from_free(position)
        log_slopes = space.log_slopes(position, theta)
        if len(followers := self.followers):
            theta[:, followers], log_slopes[:, followers] = position[:, followers], 0
            theta[:, followers] = theta @ self.unshear
        log_priors = space.log_priors(theta) + log_slopes
        # Rounding can land on a bound where a beta or gamma density is infinite.
        log_priors[log_priors == np.inf] = -np.inf
        return np.clip(theta, space.low, space.high), log_priors

    def from_free(self, space: Space, free: Floats) -> Floats:
        theta, position = space.from_free(free), free.copy()
        position[:, self.followers] = theta[:, self.followers] - theta @ self.slopes
        return position

    def to_free(self, space: Space, position: Floats) -> Floats:
        theta, free = self.theta_and_log_priors(space, position)[0], position.copy()
        free[:, self.followers] = space.to_free(theta)[:, self.followers]
        return free


def free_coordinates(space: Space) -> Coordinates:
    return Coordinates(np.empty(0, int), np.empty((len(space), 0)), np.empty((len(space), 0)))


def fit_coordinates(space: Space, blocks: Blocks, influence: Floats, free: Floats) -> Coordinates:
    """In each block that has leaders, the parameter that they best help to predict follows."""
    theta = space.from_free(free)
    sd = np.where(np.ptp(theta, axis=0) > 0, theta.std(axis=0), 1)
    standard = (theta - theta.mean(axis=0)) / sd
    found: dict[int, Floats] = {}
    for block, leaders in enumerate(_leaders(influence[:, :-1])):
        own = np.flatnonzero(blocks.of_parameter == block)
        theirs = np.flatnonzero(np.isin(blocks.of_parameter, leaders))
        if not leaders or (len(own) ** 2 + len(theirs)) * _POINTS_PER_COEFFICIENT > len(free):
            continue
        fits = {c: _regress(standard, c, own[own != c], theirs) for c in own[~space.discrete[own]]}
        if fits and fits[best := max(fits, key=lambda column: fits[column][0])][0] > _LEAST_GAIN:
            found[best] = np.zeros(len(space))
            found[best][theirs] = fits[best][1] * sd[best] / sd[theirs]
    if not found:
        return free_coordinates(space)
    followers, slopes = np.array(list(found)), np.column_stack(list(found.values()))
    shear = np.eye(len(space))
    shear[:, followers] -= slopes
    return Coordinates(followers, slopes, np.asarray(np.linalg.inv(shear), float)[:, followers])


def _leaders(influence: Floats) -> list[list[int]]:
    """The blocks that disturb each block most, short of making a cycle."""
    leaders: list[list[int]] = [[] for _ in influence]
    reaches = np.eye(len(influence), dtype=bool)
    pairs = np.argwhere(influence > _LEAST_INFLUENCE).tolist()
    for leader, block in sorted(pairs, key=lambda pair: -influence[tuple(pair)]):
        if not reaches[block, leader] and len(leaders[block]) < _MOST_LEADERS:
            leaders[block].append(leader)
            reaches |= np.outer(reaches[:, leader], reaches[block])
    return leaders


def _regress(standard: Floats, column: int, siblings: Ints, theirs: Ints) -> tuple[float, Floats]:
    """How many times `theirs` cut the variance left by a quadratic in `siblings`; their slopes."""
    linear = np.column_stack([np.ones(len(standard)), standard[:, siblings]])
    first, second = np.triu_indices(linear.shape[1])
    quadratic = linear[:, first] * linear[:, second]
    both = standard[:, [column, *theirs]]
    left = both - quadratic @ np.linalg.lstsq(quadratic, both)[0]
    slopes = np.linalg.lstsq(left[:, 1:], left[:, 0])[0]
    unexplained = np.var(left[:, 0] - left[:, 1:] @ slopes)
    return float(np.var(left[:, 0]) / (unexplained + 1e-12)), np.asarray(slopes, float)
