"""What IF2's climbs from several starts show: tables, doubts and warnings."""

from __future__ import annotations

import numpy as np

from epiarena.methods.particle.maximum.climbing import Climbs
from epiarena.methods.particle.maximum.polish import Polished
from epiarena.methods.particle.scales import start_spread
from epiarena.methods.particle.search import scored_table
from epiarena.models.arrays import Floats
from epiarena.models.errors import listed
from epiarena.models.frames import pd
from epiarena.models.space import Space

# Two maxima this close in log-likelihood, beyond Monte Carlo error, count as the same.
_SAME_HEIGHT = 1.0
_AT_A_BOUND = 5.0
# Ends of one height make a ridge if they lie further apart than this share of the starting spread.
_RIDGE_LENGTH = 0.5
# So does a parameter that is this many times less certain once the others are free to move.
_RIDGE_WIDENING = 3.0


def agreeing(climbs: Climbs) -> Floats:
    """The ends that reached the best one's height, itself included."""
    best, se = climbs.log_likelihoods.argmax(), np.fmin(climbs.se, _SAME_HEIGHT)
    allowed = _SAME_HEIGHT + 2 * np.hypot(se, se[best])
    return np.asarray(climbs.ends[climbs.log_likelihoods >= climbs.log_likelihoods[best] - allowed])


def doubts_about(climbs: Climbs, polished: Polished | None, se: float) -> list[str]:
    doubts = []
    if len(climbs.ends) == 1:
        doubts.append("With one start, nothing confirms that this is the maximum.")
    elif len(agreeing(climbs)) == 1:
        doubts.append(
            f"Only the best of the {len(climbs.ends)} starts reached this log-likelihood, so it "
            "may not be the maximum. Raise `starts` or `iterations`."
        )
    if polished and polished.gain > _SAME_HEIGHT:
        doubts.append("Polishing was still climbing when it ended. Raise `polish`.")
    if not se <= _SAME_HEIGHT / 2:
        doubts.append(
            "The re-evaluated log-likelihood is too noisy to rank the starts by. "
            "Raise `evaluation_particles`."
        )
    return doubts


def ridge_warnings(space: Space, climbs: Climbs, polished: Polished | None) -> list[str]:
    lengths = np.ptp(space.to_free(agreeing(climbs)), axis=0) / start_spread(space)
    on_ridge = lengths > _RIDGE_LENGTH
    if polished:
        freed = np.diag(polished.scatter) * np.diag(np.linalg.inv(polished.scatter))
        on_ridge |= freed > _RIDGE_WIDENING**2
    if not on_ridge.any():
        return []
    return [
        f"The likelihood has a ridge: other values of {listed(np.array(space.names)[on_ridge])} "
        "fit about as well, and the estimate is one point among them. Profile before quoting it."
    ]


def bound_warnings(space: Space, estimate: Floats) -> list[str]:
    boxed = np.isfinite(space.low) & np.isfinite(space.high) & ~space.discrete
    pressed = boxed & (np.abs(space.to_free(estimate)) > _AT_A_BOUND)
    if not pressed.any():
        return []
    names = listed(np.array(space.names)[pressed])
    return [f"The estimate of {names} is at a bound of its prior; the maximum may lie beyond."]


def ends_table(space: Space, climbs: Climbs) -> pd.DataFrame:
    table = scored_table(space, climbs.ends, climbs.log_likelihoods, climbs.se)
    table.insert(0, "start", table.index + 1, allow_duplicates=True)
    return table.sort_values("log_likelihood", ascending=False, ignore_index=True)


def iterations_table(space: Space, starts: Floats, climbs: Climbs) -> pd.DataFrame:
    """Each swarm's mean by iteration, from its starting point at iteration 0."""
    means = np.concatenate([starts[:, None], [each.means for each in climbs.flown]], axis=1)
    start, iteration = np.indices(means.shape[:2]).reshape(2, -1)
    values = space.from_free(means).reshape(-1, len(space))
    perturbed = np.ravel([[np.nan, *each.log_likelihoods] for each in climbs.flown])
    named = dict(zip(space.names, values.T, strict=True))
    return pd.DataFrame(
        {"start": start + 1, "iteration": iteration, **named, "perturbed_log_likelihood": perturbed}
    )
