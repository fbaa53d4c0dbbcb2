"""One set of scores, with standard errors, from those of several fits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import sem

from epiarena.judging.scores import Scores, column, split_error
from epiarena.methods.result import Result
from epiarena.models.arrays import Floats


def pooled(runs: Sequence[Scores], reference: Result | None) -> Scores:
    """The mean of each score. Repeats also measure the sampling error, and so sharpen the split."""
    if len(runs) == 1:
        return runs[0]
    found = {
        name: values
        for name in runs[0].overall()
        if (values := [value for run in runs if (value := getattr(run, name)) is not None])
    }
    means: dict[str, Any] = {name: float(np.mean(values)) for name, values in found.items()}
    errors = {name: float(sem(values)) for name, values in found.items() if len(values) > 1}
    if reference and "sampling_error" in means:
        means |= split_error(runs, reference)
        without_each = [
            split_error([*runs[:i], *runs[i + 1 :]], reference) for i in range(len(runs))
        ]
        for name in ("sampling_error", "target_error"):
            errors.pop(name, None)
            if means[name] is not None:
                errors[name] = _jackknife_se(np.array([split[name] for split in without_each]))
    means |= {"simulations": round(means["simulations"]), "fits": len(runs)}
    errors.pop("fits")
    return Scores(**means, parameters=_by_parameter(runs), errors=errors)


def _jackknife_se(without_each: Floats) -> float:
    return float(np.sqrt((len(without_each) - 1) * without_each.var()))


def _by_parameter(runs: Sequence[Scores]) -> dict[str, dict[str, float]]:
    rows: dict[str, dict[str, float]] = {name: {} for name in runs[0].parameters}
    for kind in next(iter(runs[0].parameters.values()), ()):
        values = np.array([column(run, kind) for run in runs])
        for row, mean, error in zip(rows.values(), values.mean(axis=0), sem(values), strict=True):
            row |= {kind: float(mean), f"{kind}_se": float(error)}
    return rows
