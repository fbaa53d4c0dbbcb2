"""The distance from simulated data sets, (runs, times, columns), to the observed one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np

from epiarena.methods.abc.distances.terms import Declaration, Term
from epiarena.models.arrays import Bools, Floats
from epiarena.models.data import Data
from epiarena.models.errors import InputError, ModelError, located

NEAREST_SHARE = 0.05
LEAST_NEAREST = 20
SCALING_ROUNDS = 3


class Part:
    """One term, set against the data. Its gaps have shape (runs, statistics, groups).

    A group is what one norm is taken over: a column, or all of a function's summaries.
    """

    def __init__(self, term: Term, data: Data) -> None:
        self.term = term
        self._times = data.times
        self._columns, self._compared = term.select(data)
        cells = [data.columns[column] for column in self._columns]
        groups = slice(1 if callable(term.summaries) else None)
        self.weights = term.weights(cells)[groups]
        self.names = ["summaries"] if callable(term.summaries) else [cell.name for cell in cells]
        self.target = self.statistics(data.values[None])[0]
        if not np.isfinite(self.target).all():
            raise InputError("the observed data give a summary that is not a finite number")
        self.scale = np.ones_like(self.target)

    def statistics(self, simulated: Floats, rows: slice = slice(None)) -> Floats:
        """What is compared. `simulated` holds the given `rows` alone."""
        values = np.where(self._compared[rows], simulated[:, :, self._columns], 0)
        if self.term.transform:
            values = np.sign(values) * getattr(np, self.term.transform)(np.abs(values))
        summaries = self.term.summaries
        if summaries is None:
            return values
        if callable(summaries):
            kept = values[:, self._compared.any(axis=1)]
            return np.array([np.ravel(summaries(_plain(run))) for run in kept], float)[..., None]
        found = [_summary(name, values, self._compared, self._times) for name in summaries]
        return np.stack(found, axis=1)

    def gaps(self, simulated: Floats, rows: slice = slice(None)) -> Floats:
        gaps = self.statistics(simulated, rows)
        gaps -= self.target[rows]
        if self.term.scaled:
            gaps /= self.scale[rows]
        return gaps

    def extend(self, so_far: Floats | float, gaps: Floats) -> Floats:
        """Each group's norm, (runs, groups), given its norm over earlier rows."""
        if self.term.norm == "euclidean":
            return np.asarray(np.sqrt(so_far**2 + np.einsum("rsg,rsg->rg", gaps, gaps)))
        if self.term.norm == "manhattan":
            return np.asarray(so_far + np.abs(gaps).sum(axis=1))
        return np.asarray(np.maximum(so_far, np.abs(gaps).max(axis=1)))


class Distance:
    """A declared distance, checked against the data. Missing values add nothing."""

    def __init__(self, declared: Declaration, data: Data) -> None:
        self._function: Callable[..., Any] | None = None
        if isinstance(declared, list):
            self.parts = [_part(term, data, index) for index, term in enumerate(declared)]
        elif callable(declared):
            self.parts, self._function = [_part(Term(), data)], declared
        else:
            self.parts = [_part(declared or _default_term(data), data)]
        if not any(part.weights.any() for part in self.parts):
            raise InputError("every weight is zero", ["distance"])

    @property
    def needs_scales(self) -> bool:
        return any(part.term.scaled for part in self.parts)

    @property
    def growing_parts(self) -> Sequence[Part]:
        """The parts that can only grow row by row, so that their sum so far is a lower bound."""
        return [] if self._function else [p for p in self.parts if p.term.summaries is None]

    def __call__(self, simulated: Floats) -> Floats:
        if self._function:
            (part,) = self.parts
            runs = part.statistics(simulated)
            given = [self._function(_plain(run), _plain(part.target.copy())) for run in runs]
            if any(np.size(distance) != 1 for distance in given):
                raise ModelError("a distance function must return one number")
            return np.array(given, float).reshape(len(runs))
        return np.asarray(sum(p.extend(0, p.gaps(simulated)) @ p.weights for p in self.parts))

    def shares(self, simulated: Floats) -> dict[str, float]:
        """What each column adds to the distance of one data set."""
        shares: dict[str, float] = {}
        for part in [] if self._function else self.parts:
            added = part.extend(0, part.gaps(simulated[None]))[0] * part.weights
            for name, share in zip(part.names, added, strict=True):
                shares[name] = shares.get(name, 0) + float(share)
        return shares

    def features(self, simulated: Floats) -> Floats:
        """Every gap, (runs, gaps), for regression."""
        return np.hstack([part.gaps(simulated).reshape(len(simulated), -1) for part in self.parts])

    def to(self, simulated: Floats) -> Distance:
        """The same distance, measured to one simulated data set in place of the observed."""
        moved = self._copy()
        for part in moved.parts:
            part.target = part.statistics(simulated[None])[0]
        return moved

    def scaled_by(self, prior_simulations: Floats) -> Distance:
        """Scale each gap by its usual size among the simulations that come nearest the data.

        Spread over the whole prior says little about what can be matched (Prangle 2017), so it
        serves only for the first choice of the nearest.
        """
        scaled = self._copy()
        parts = [part for part in scaled.parts if part.term.scaled]
        sizes = [np.abs(part.statistics(prior_simulations) - part.target) for part in parts]
        for part, size in zip(parts, sizes, strict=True):
            part.scale = _first_positive(np.median(size, axis=0), size.mean(axis=0), 1)
        count = max(LEAST_NEAREST, round(NEAREST_SHARE * len(prior_simulations)))
        for _ in range(SCALING_ROUNDS):
            nearest = np.argsort(scaled(prior_simulations), kind="stable")[:count]
            for part, size in zip(parts, sizes, strict=True):
                usual = np.sqrt(np.mean(size[nearest] ** 2, axis=0))
                part.scale = _first_positive(usual, part.scale)
        return scaled

    def _copy(self) -> Distance:
        twin = copy(self)
        twin.parts = [copy(part) for part in self.parts]
        return twin


def _default_term(data: Data) -> Term:
    """Counts are compared by ratio. By difference, too few could never be as wrong as too many."""
    values = data.values[~np.isnan(data.values)]
    are_counts = ((values >= 0) & (values == np.rint(values))).all()
    return Term(transform="log1p" if are_counts else None, scaled=True)


def _part(term: Term, data: Data, *place: int) -> Part:
    with located("distance", *place):
        return Part(term, data)


def _plain(values: Floats) -> Floats:
    """One data set as a user's function gets it: a single series has one axis."""
    return values[:, 0] if values.shape[1] == 1 else values


def _first_positive(*choices: Floats | float) -> Floats:
    return np.select([np.asarray(choice) > 0 for choice in choices], choices)


def _summary(name: str, values: Floats, compared: Bools, times: Floats) -> Floats:
    """One statistic of each column, (runs, columns), over the compared values alone."""
    count = np.maximum(compared.sum(axis=0), 1)
    if name in ("total", "mean"):
        return np.asarray(values.sum(axis=1) / (count if name == "mean" else 1))
    if name == "sd":
        centred = (values - values.sum(axis=1, keepdims=True) / count) * compared
        return np.asarray(np.sqrt(np.sum(centred**2, axis=1) / count))
    ranked = np.where(compared, times[:, None] if name == "last" else values, -np.inf)
    rows = np.broadcast_to(ranked, values.shape).argmax(axis=1)
    if name == "peak_time":
        return np.asarray(times[rows])
    return np.take_along_axis(values, rows[:, None], axis=1)[:, 0]
