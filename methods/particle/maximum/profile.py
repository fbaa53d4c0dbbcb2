"""Profile likelihoods: IF2 over the other parameters, with one held at each of some values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiarena.methods.particle.maximum.climbing import climb, surviving
from epiarena.methods.particle.maximum.intervals import (
    LEAST_POINTS,
    AdjustedProfile,
    adjusted_profile,
    plain_cutoff,
)
from epiarena.methods.particle.maximum.settings import If2Settings, schedule_of
from epiarena.methods.particle.scales import start_spread
from epiarena.methods.particle.search import Search, scored_table
from epiarena.methods.run import Run
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError, InputError, unknown
from epiarena.models.frames import pd
from epiarena.models.space import Space

# The default range ends where the profile has fallen by about twice the interval's cutoff.
_FALL_IN_CUTOFFS = 2.0
_PROBES = 6
# In starting spreads from the maximum, which reaches to within 0.1% of a prior's bounds.
_FURTHEST = 5.0


@dataclass(frozen=True, eq=False)
class Profile:
    """One parameter's profile likelihood and its Monte Carlo adjusted confidence interval."""

    parameter: str
    estimate: float
    interval: tuple[float, float]
    level: float
    cutoff: float
    """The fall in log-likelihood at the interval's ends: 1.92 at 95% with no Monte Carlo error."""
    points: pd.DataFrame
    """Every parameter at each profiled value, with the re-evaluated log-likelihood and its se."""
    curve: pd.DataFrame
    """The smoothed profile: `value` and `log_likelihood`."""
    warnings: Sequence[str] = ()


def profile_likelihood(
    run: Run,
    settings: If2Settings,
    parameter: str,
    between: tuple[float, float] | None,
    points: int,
    level: float,
) -> Profile:
    """For arguments that `check_profile` has passed."""
    space = run.model.space
    profiler = _Profiler(run, settings, space.names.index(parameter))
    ends = profiler.bracket(level) if between is None else profiler.to_free(np.array(between))
    # The round trip merges values that stand for the same integer.
    values = profiler.to_free(np.unique(profiler.from_free(np.linspace(ends[0], ends[1], points))))
    table = profiler.maximise(values, "profile")
    finite = table[np.isfinite(table.log_likelihood)]
    if len(finite) < LEAST_POINTS:
        raise FitError(
            f"only {len(finite)} distinct values of {parameter} had a likelihood above zero, and "
            f"smoothing takes {LEAST_POINTS}. Change the range, or raise if2's `particles`."
        )
    fitted = adjusted_profile(values[finite.index], finite.log_likelihood.to_numpy(), level)
    estimate, low, high = profiler.from_free(np.array([fitted.estimate, fitted.low, fitted.high]))
    curve = {"value": profiler.from_free(fitted.grid), "log_likelihood": fitted.smoothed}
    return Profile(
        parameter,
        float(estimate),
        (float(low), float(high)),
        level,
        fitted.cutoff,
        table,
        pd.DataFrame(curve),
        _warnings(fitted, collapsed=len(table) - len(finite)),
    )


class _Profiler:
    """Finds the overall maximum once, and sets out from it to each profiled value."""

    def __init__(self, run: Run, settings: If2Settings, column: int) -> None:
        self._run, self._settings, self._column = run, settings, column
        self._space = space = run.model.space
        self._own = Space([space.parameters[column]])
        search = Search(run, settings.search_particles, settings.search_replicates)
        starts, _ = search.best(settings.starts, settings.search_points)
        schedule = schedule_of(run.model, settings, search.particles)
        climbs = climb(run, settings, schedule, starts, run.stream)
        climbs, _ = surviving(run, settings, schedule, climbs)
        self._height = float(climbs.log_likelihoods.max())
        self._top = space.to_free(climbs.ends[climbs.log_likelihoods.argmax()])
        self._held = schedule._replace(sd=np.where(np.arange(len(space)) == column, 0, schedule.sd))

    def to_free(self, values: Floats) -> Floats:
        return self._own.to_free(values[:, None])[:, 0]

    def from_free(self, free: Floats) -> Floats:
        return self._own.from_free(free[:, None])[:, 0]

    def maximise(self, values: Floats, name: str) -> pd.DataFrame:
        """The best point with the parameter at each of `values`, which are on the free scale."""
        starts = np.tile(self._top, (len(values), 1))
        starts[:, self._column] = values
        schedule = self._held if self._held.sd.any() else self._held._replace(iterations=1)
        climbs = climb(self._run, self._settings, schedule, starts, self._run.stream.child(name))
        return scored_table(self._space, climbs.ends, climbs.log_likelihoods, climbs.se)

    def bracket(self, level: float) -> Floats:
        """Probe each side, taking the profile for a parabola, until it has fallen far enough."""
        wanted = _FALL_IN_CUTOFFS * plain_cutoff(level)
        spread, centre = start_spread(self._space)[self._column], self._top[self._column]
        offsets, pending = np.array([-0.25, 0.25]) * spread, np.ones(2, bool)
        for probe in range(_PROBES):
            heights = self.maximise(centre + offsets[pending], f"probe {probe}").log_likelihood
            falls = np.clip(self._height - heights.to_numpy(), wanted / 9, wanted * 25)
            offsets[pending] *= np.sqrt(wanted / falls)
            pending[pending] = np.abs(np.log(falls / wanted)) > np.log(2)
            offsets = np.clip(offsets, -_FURTHEST * spread, _FURTHEST * spread)
            pending &= np.abs(offsets) < _FURTHEST * spread
            if not pending.any():
                break
        return np.asarray(centre + offsets)


def _warnings(fitted: AdjustedProfile, collapsed: int) -> list[str]:
    warnings = [
        f"The profile is still above the cutoff at the {side} end of the range, so the interval "
        "is open on that side."
        for side, end, edge in [("lower", fitted.low, 0), ("upper", fitted.high, -1)]
        if end == fitted.grid[edge]
    ]
    if np.isnan(fitted.monte_carlo_se):
        warnings.append("The profile has no peak inside the range, so the cutoff is not adjusted.")
    elif fitted.monte_carlo_se > fitted.statistical_se / 2:
        warnings.append("Monte Carlo error widens the interval. Raise `points` or if2's settings.")
    if collapsed:
        warnings.append(f"Every filter collapsed at {collapsed} of the values; they are left out.")
    return warnings


def check_profile(
    space: Space, parameter: str, between: tuple[float, float] | None, points: int, level: float
) -> None:
    if parameter not in space.names:
        raise InputError(unknown("fitted parameter", parameter, space.names), ["parameter"])
    if points < LEAST_POINTS:
        raise InputError(f"should be at least {LEAST_POINTS}, not {points}", ["points"])
    if not 0 < level < 1:
        raise InputError(f"should be between 0 and 1, not {level}", ["level"])
    prior = space.parameters[space.names.index(parameter)].prior
    low, high = prior.support
    if between is None:
        return
    if not (np.isfinite(between).all() and low <= between[0] < between[1] <= high):
        cause = f"should be two increasing values that {prior} allows, not {between}"
        raise InputError(cause, ["between"])
