"""The likelihood at one point, from as many filters as a small standard error takes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiarena.methods.chains import joined
from epiarena.methods.likelihood import Likelihood
from epiarena.methods.particle.filtering import Filter, Passes, collapse_reason, filters_of
from epiarena.methods.particle.replicates import filter_parts, noise
from epiarena.methods.run import Run, Stream
from epiarena.methods.weights import jackknife_se, log_mean
from epiarena.models.arrays import Floats
from epiarena.models.errors import listed
from epiarena.models.frames import Frames
from epiarena.models.interface import Capability, Model

WANTED_SE = 0.05

_FIRST_PARTICLES = 1000
_MOST_PARTICLES = 64_000
# The jackknife understates the error of a few noisy filters, so use enough quiet ones.
_FIRST_REPLICATES = 20
_MOST_NOISE = 0.8
# Each part's budget: in replicates, in particles over all of them, and in numbers of state.
_MOST_REPLICATES = 4000
_MOST_SIMULATIONS = 8_000_000
_MOST_WORK = 100_000_000
_HOPELESS_REPLICATES = 100


def filter_likelihood(
    model: Model,
    theta: Floats,
    stream: Stream,
    particles: int | None = None,
    replicates: int | None = None,
) -> Likelihood:
    """The log of the mean likelihood of replicate filters, with its jackknife standard error.

    Independent parts are filtered and averaged separately. Whichever of `particles` and
    `replicates` is None is chosen for each part, the latter to bring the error under 0.05.
    """
    if model.lacks(Capability.FILTER):
        raise model.refusal(Capability.FILTER)
    run, filters = Run(model, stream.seed), filters_of(model)
    parts = [_Part(run, index, part, theta) for index, part in enumerate(filters)]
    for part in parts:
        part.begin(particles, replicates)
    if replicates is None:
        _refine(parts)
    loglik = sum(float(log_mean(part.estimates)) for part in parts)
    se = math.hypot(*(part.se for part in parts))
    return Likelihood(
        loglik,
        se,
        collapse_reason(filters, [part.passes for part in parts]),
        _warnings(parts, se, automatic=replicates is None) if math.isfinite(loglik) else (),
        {
            "particles": max(part.particles for part in parts),
            "replicates": max(len(part.estimates) for part in parts),
            "collapsed": sum(part.collapsed for part in parts),
            "parts": len(parts),
        },
        Frames(
            parts=[part.summary() for part in parts],
            replicates=[row for part in parts for row in part.by_replicate()],
            conditional=[row for part in parts for row in part.by_time()],
        ),
    )


@dataclass
class _Part:
    """The filters run so far on one independent part."""

    run: Run
    index: int
    filter: Filter
    theta: Floats

    def begin(self, particles: int | None, replicates: int | None) -> None:
        state_size = self.filter.state_size(self.theta[None])
        self.budget = min(_MOST_SIMULATIONS, _MOST_WORK // state_size)
        self.particles = particles or _FIRST_PARTICLES
        first = _FIRST_REPLICATES if particles is None else replicates or _FIRST_REPLICATES
        self.passes = self._filter(first, "first")
        most = min(_MOST_PARTICLES, self.budget // (2 * _FIRST_REPLICATES))
        while particles is None and 4 * self.particles <= most:
            if noise(self.estimates[None]) <= _MOST_NOISE:
                break
            self.particles *= 4
            self.passes = self._filter(first, "first")
        if replicates not in (None, first):
            self.passes = self._filter(replicates or first, "asked")

    def extend(self, count: int) -> None:
        self.passes = joined([self.passes, self._filter(count, len(self.estimates))])

    @property
    def room(self) -> int:
        """How many more replicates the budget allows."""
        hopeless = self.collapsed == len(self.estimates)
        most = _HOPELESS_REPLICATES if hopeless else _MOST_REPLICATES
        return min(most, self.budget // self.particles) - len(self.estimates)

    @property
    def estimates(self) -> Floats:
        return self.passes.log_likelihoods

    @property
    def collapsed(self) -> int:
        return int(np.isneginf(self.estimates).sum())

    @property
    def se(self) -> float:
        return float(jackknife_se(self.estimates))

    @property
    def name(self) -> str:
        return listed((cell.name for cell in self.filter.process.data.columns), most=3)

    def summary(self) -> dict[str, str | float]:
        return {
            "part": self.name,
            "log_likelihood": float(log_mean(self.estimates)),
            "se": self.se,
            "particles": self.particles,
            "replicates": len(self.estimates),
            "collapsed": self.collapsed,
        }

    def by_replicate(self) -> Iterator[dict[str, Any]]:
        name = self.name
        for number, estimate in enumerate(self.estimates, 1):
            yield {"part": name, "replicate": number, "log_likelihood": estimate}

    def by_time(self) -> Iterator[dict[str, Any]]:
        """Conditional log-likelihoods that add up to the part's, and the mean ESS."""
        so_far = log_mean(self.passes.terms.cumsum(axis=1).T)
        with np.errstate(invalid="ignore"):
            terms = np.diff(so_far, prepend=0)
        data, name = self.filter.process.data, self.name
        times = map(data.calendar.moment, data.times)
        for time, term, ess in zip(times, terms, self.passes.ess.mean(axis=0), strict=True):
            yield {"part": name, "time": time, "log_likelihood": term, "ess": ess}

    def _filter(self, count: int, name: str | int) -> Passes:
        theta, stream = np.tile(self.theta, (count, 1)), self.run.stream.child(self.particles, name)
        return filter_parts(self.run, theta, self.particles, stream, [self.index])[0]


def _refine(parts: Sequence[_Part]) -> None:
    """Add replicates where they cut the variance most, until it is small or the budgets end."""

    def gain(part: _Part) -> float:
        return math.inf if math.isnan(part.se) else part.se**2 / len(part.estimates)

    def worth_more(part: _Part) -> bool:
        return part.room > 0 and not part.se**2 < WANTED_SE**2 / (2 * len(parts))

    while not math.hypot(*(part.se for part in parts)) < WANTED_SE:
        impossible = any(p.collapsed == len(p.estimates) and p.room <= 0 for p in parts)
        if impossible or not (open_parts := [*filter(worth_more, parts)]):
            return
        part = max(open_parts, key=gain)
        part.extend(min(len(part.estimates) // 2, part.room))


def _warnings(parts: Sequence[_Part], se: float, automatic: bool) -> list[str]:
    warnings = []
    total = sum(len(part.estimates) for part in parts)
    if collapsed := sum(part.collapsed for part in parts):
        warnings.append(
            f"{collapsed} of the {total} filters collapsed; each counts as a likelihood of zero."
        )
    if math.isnan(se):
        warnings.append("The standard error is unknown: it takes two filters that survive.")
    elif automatic and se >= WANTED_SE:
        warnings.append(
            f"The budget ran out with a standard error of {se:.2g}, above the {WANTED_SE} aimed "
            "for. Give `particles` and `replicates` to spend more."
        )
    if any(part.se > 0.5 for part in parts):
        warnings.append(
            "A few filters carry nearly all the weight, so the log-likelihood is probably too "
            "low and its error understated. Use more particles."
        )
    return warnings
