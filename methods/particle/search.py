"""A Sobol search for points at which the filter survives."""

from __future__ import annotations

import math

import numpy as np
import scipy

from epiarena.methods.particle.filtering import collapse_reason, filters_of
from epiarena.methods.particle.replicates import evaluate, filter_parts
from epiarena.methods.particle.scales import off_the_bounds, start_quantiles
from epiarena.methods.run import Run, Stream
from epiarena.methods.starting import finite_starts
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError
from epiarena.models.frames import pd
from epiarena.models.space import Space

_FIRST_PARTICLES = 96
_TRIES = 5
_POINTS_A_REPORT = 128
# Shares of a budget: for each try, and for all of them if some point has survived, or if none has.
_TRY_SHARE, _USUAL_SHARE, _GREATEST_SHARE = 0.12, 0.25, 0.7


class Search:
    """Scores points spread evenly over each parameter's `start`, or else over its prior.

    If too few survive it tries new points, with three times the particles unless they were given.
    """

    def __init__(self, run: Run, particles: int | None = None, replicates: int = 1) -> None:
        self._run, self._space = run, run.model.space
        self._replicates, self._may_grow = replicates, particles is None
        self._tables: list[pd.DataFrame] = []
        self.particles = particles or _FIRST_PARTICLES

    def best(self, count: int, points: int | None = None) -> tuple[Floats, Floats]:
        """The `count` best points on the free scale, and their log-likelihoods."""
        varied = sum(not isinstance(each.start, int | float) for each in self._space.parameters)
        theta, log_likelihoods = finite_starts(
            self._space,
            self._score,
            count,
            self._run.stream.child("search"),
            tries=_TRIES,
            batch=points or 2 ** math.ceil(math.log2(64 * varied or 1)),
            draw=self._sobol_points,
            explain=self._explain,
        )
        return off_the_bounds(self._space, self._space.to_free(theta)), log_likelihoods

    @property
    def table(self) -> pd.DataFrame:
        """Every point scored."""
        return pd.concat(self._tables, ignore_index=True)

    def _sobol_points(self, rng: np.random.Generator, count: int) -> Floats:
        sobol = scipy.stats.qmc.Sobol(len(self._space), rng=rng)
        cube = sobol.random_base2(math.ceil(math.log2(count)))
        theta = start_quantiles(self._space, cube[:count])
        for column, parameter in enumerate(self._space.parameters):
            if isinstance(parameter.start, int | float):
                theta[:, column] = parameter.start
        return theta

    def _score(self, theta: Floats, stream: Stream) -> Floats:
        run, log_likelihoods = self._run, np.full(len(theta), -np.inf)
        survived = any(np.isfinite(table["log_likelihood"]).any() for table in self._tables)
        if survived and run.spent_all(_USUAL_SHARE):
            return log_likelihoods
        if self._tables and run.spent_all(_GREATEST_SHARE):
            raise FitError(
                f"every filter collapsed, at all {len(self.table)} starting points that the "
                f"budget of {run.budget} allowed"
            )
        if self._tables and self._may_grow:
            self.particles *= 3
        scores = []
        for first, count in run.stretches(len(theta), _POINTS_A_REPORT, run.used() + _TRY_SHARE):
            run.report("search", first, len(theta))
            some, own = theta[first : first + count], stream.child(first)
            scores.append(evaluate(run, some, self.particles, self._replicates, own))
        found, se = np.concatenate(scores, axis=1)
        self._tables.append(scored_table(self._space, theta[: len(found)], found, se))
        log_likelihoods[: len(found)] = found
        return log_likelihoods

    def _explain(self, theta: Floats) -> str | None:
        stream = self._run.stream.child("explain")
        passes = filter_parts(self._run, theta[None], self.particles, stream)
        return collapse_reason(filters_of(self._run.model), passes)


def scored_table(space: Space, theta: Floats, log_likelihoods: Floats, se: Floats) -> pd.DataFrame:
    table = pd.DataFrame(theta, columns=list(space.names))
    return table.assign(log_likelihood=log_likelihoods, log_likelihood_se=se)
