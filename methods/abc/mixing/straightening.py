"""A map, fitted to a population, under which its curved ridges look standard normal.

It is a triangular transport map (Parno and Marzouk 2018). A parameter that the others pin down,
as the infectious period pins down the contact rate, is replaced by its residual from a quadratic
in their logarithms. The rest are whitened on the round scale.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from epiarena.methods.abc.coordinates import Coordinates
from epiarena.methods.proposals import fit_proposal
from epiarena.models.arrays import Floats, Ints

MOST_PINNED = 6
MOST_CURVED = 14
PINNED_BELOW = 0.7
"""The share of its spread that a pinned parameter may have left, given the others."""
POINTS_FOR_EACH_TERM = 4
CANDIDATES = 2
SOFTENING = 0.3
"""Logarithms are of the value plus this share of its median, which spares them a long tail."""


class Ridge(NamedTuple):
    """One column's regression on others, all being standardised logarithms."""

    column: int
    given: Ints
    """The predictors, the strongest first."""
    linear: Floats
    quadratic: Floats
    """Over as many of the strongest as the points could support."""
    constant: float
    sd: float

    def centre(self, logs: Floats) -> Floats:
        given = logs[:, self.given]
        curved = given[:, : len(self.quadratic)]
        bend = np.einsum("ij,ij->i", curved @ self.quadratic, curved)
        return np.asarray(self.constant + given @ self.linear + bend)


class Straightening:
    def __init__(self, coordinates: Coordinates, points: Floats) -> None:
        self._coordinates = coordinates
        self.size = points.shape[1]
        self.degrees = 5 + self.size
        """Of the Student t that proposals assume, whose tails allow for a poor fit."""
        distinct = np.unique(points, axis=0)
        self._positive = coordinates.space.low >= 0
        self._shift = np.maximum(SOFTENING * np.median(distinct, axis=0), np.finfo(float).tiny)
        logs = self._logs(distinct)
        self._mean, sd = logs.mean(axis=0), logs.std(axis=0)
        self._sd = np.where(sd > 0, sd, 1)
        self._ridges = _find_ridges((logs - self._mean) / self._sd) if sd.all() else []
        self._pinned = np.array([ridge.column for ridge in self._ridges], int)
        self._loose = np.setdiff1d(np.arange(self.size), self._pinned)
        self._normal = fit_proposal(coordinates.to_round(points)[:, self._loose])
        self.regularised = self._normal.regularised

    def forward(self, points: Floats) -> Floats:
        straight = np.empty_like(points)
        rounded = self._coordinates.to_round(points)
        straight[:, self._loose] = self._normal.whiten(rounded[:, self._loose])
        logs = (self._logs(points) - self._mean) / self._sd
        for ridge in self._ridges:
            straight[:, ridge.column] = (logs[:, ridge.column] - ridge.centre(logs)) / ridge.sd
        return straight

    def backward(self, straight: Floats) -> tuple[Floats, Floats]:
        """The points, and the prior's log density on the straight scale, up to a constant."""
        rounded = np.zeros_like(straight)
        rounded[:, self._loose] = self._normal.mean + straight[:, self._loose] @ self._normal.root.T
        points, log_slopes = self._coordinates.from_round(rounded)
        # A wild proposal can overflow. It then has no prior density, and is never simulated.
        with np.errstate(over="ignore", invalid="ignore"):
            logs = (self._logs(points) - self._mean) / self._sd
            for ridge in self._ridges:
                column = ridge.column
                logs[:, column] = ridge.centre(logs) + ridge.sd * straight[:, column]
                value = self._mean[column] + self._sd[column] * logs[:, column]
                positive = self._positive[column]
                points[:, column] = np.exp(value) - self._shift[column] if positive else value
                log_slopes[:, column] = value if positive else 0
            log_prior = self._coordinates.log_prior(points) + log_slopes.sum(axis=1)
        return points, np.where(np.isfinite(log_prior), log_prior, -np.inf)

    def _logs(self, points: Floats) -> Floats:
        return np.log(points + self._shift, out=points.copy(), where=self._positive)


def _find_ridges(logs: Floats) -> list[Ridge]:
    """Peel off the best-predicted column again and again. Each depends on earlier ones alone."""
    count, size = logs.shape
    ridges: list[Ridge] = []
    left = np.arange(size)
    while len(left) > 1 and len(ridges) < MOST_PINNED and count > 3 * POINTS_FOR_EACH_TERM * size:
        precision = np.linalg.inv(
            logs[:, left].T @ logs[:, left] / count + 1e-9 * np.eye(len(left))
        )
        fitted = []
        for index in np.argsort(-np.diag(precision))[:CANDIDATES]:
            strongest = np.argsort(-np.abs(precision[index]))
            fitted.append(_fit_ridge(logs, left[index], left[strongest[strongest != index]]))
        best = min(fitted, key=lambda ridge: ridge.sd)
        if not best.sd < PINNED_BELOW:
            break
        ridges.insert(0, best)
        left = left[left != best.column]
    return ridges


def _fit_ridge(logs: Floats, column: int, given: Ints) -> Ridge:
    spare_terms = len(logs) / POINTS_FOR_EACH_TERM - len(given)
    curved = min(len(given), MOST_CURVED, int(math.sqrt(2 * spare_terms) - 0.5))
    first, second = np.triu_indices(curved)
    products = logs[:, given[first]] * logs[:, given[second]]
    terms = np.column_stack([np.ones(len(logs)), logs[:, given], products])
    penalty = np.r_[np.full(1 + len(given), 1e-6), np.full(len(first), len(first) / 20)]
    solver = (
        cho_solve(cho_factor(terms.T @ terms + np.diag(penalty)), np.eye(len(penalty))) @ terms.T
    )
    slopes = solver @ logs[:, column]
    # Leave-one-out residuals, so that a flexible fit does not look tighter than it is.
    residuals = (logs[:, column] - terms @ slopes) / (1 - np.einsum("ij,ji->i", terms, solver))
    quadratic = np.zeros((curved, curved))
    quadratic[first, second] = slopes[1 + len(given) :]
    sd = max(float(residuals.std()), 1e-9)
    return Ridge(int(column), given, slopes[1 : 1 + len(given)], quadratic, slopes[0], sd)
