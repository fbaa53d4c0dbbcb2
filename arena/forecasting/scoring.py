"""Proper scores, from the `scores` package. They are in the data's units, and lower is better."""

from __future__ import annotations

import numpy as np

from epiarena.models.arrays import Floats

LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
"""The 23 quantiles that FluSight asks for: the median, and the ends of 11 central intervals."""

SCORES = ("crps", "wis", "coverage50", "coverage90")


def quantiles_of(samples: Floats) -> Floats:
    """(runs, ...) to (levels, ...). Each is one of the samples, so counts stay whole."""
    return np.asarray(np.quantile(samples, LEVELS, axis=0, method="inverted_cdf"))


def score(samples: Floats, observed: Floats) -> dict[str, Floats]:
    """Each of `SCORES` for each case, from samples of shape (runs, cases)."""
    import xarray
    from scores.continuous import quantile_score
    from scores.probability import crps_for_ensemble

    truth = xarray.DataArray(observed, dims="case")
    ensemble = xarray.DataArray(samples, dims=("run", "case"))
    at = dict(zip(LEVELS, quantiles_of(samples), strict=True))
    losses = [
        quantile_score(xarray.DataArray(values, dims="case"), truth, level, preserve_dims="all")
        for level, values in at.items()
    ]
    return {
        "crps": np.asarray(crps_for_ensemble(ensemble, truth, "run", preserve_dims="all")),
        # The weighted interval score, in its form as a mean over quantiles (Bracher et al. 2021).
        "wis": 2 * np.mean(losses, axis=0),
        "coverage50": ((at[0.25] <= observed) & (observed <= at[0.75])).astype(float),
        "coverage90": ((at[0.05] <= observed) & (observed <= at[0.95])).astype(float),
    }
