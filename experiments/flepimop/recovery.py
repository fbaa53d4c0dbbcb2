"""Estimates against the truth, with a reason for each that is far out."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from epiarena import Experiment, Result

FAR = 0.05
_NOTICEABLE = 2.0
"""A loss of log-likelihood that a 95% interval would exclude."""


def recovery_table(
    experiment: Experiment, results: Mapping[str, Result], truth: Mapping[str, float]
) -> pd.DataFrame:
    """`loss` is the log-likelihood lost by moving that one parameter from truth to estimate."""
    model = experiment.model
    true = model.space.point(truth)
    at_truth = model.score(true[None], 0).sum()
    tables = []
    for method, result in results.items():
        estimate = result.mean().to_numpy()
        one_moved = np.where(np.eye(len(true), dtype=bool), estimate, true)
        columns = {
            "method": method,
            "parameter": result.names,
            "truth": true,
            "estimate": estimate,
            "sd": result.sd().to_numpy(),
            "error": estimate / true - 1,
            "draws_near": np.mean(np.abs(result.points / true - 1) <= FAR, axis=0),
            "loss": at_truth - model.score(one_moved, 0).sum(axis=1),
        }
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(reason=table.apply(_reason, axis=1))


def _reason(row: pd.Series) -> str:
    if abs(row["error"]) <= FAR:
        return ""
    if row["loss"] < _NOTICEABLE:
        return "the data cannot tell: the estimate fits about as well as the truth"
    if row["draws_near"] > 0.5:
        return f"strays pull the mean: {row['draws_near']:.0%} of the draws are within {FAR:.0%}"
    if row["method"] == "chimeric" or abs(row["estimate"] - row["truth"]) > 2 * row["sd"]:
        return "the search stopped short: the truth fits better, and most draws have not reached it"
    return "it trades off against other parameters: the truth is within 2 sds"
