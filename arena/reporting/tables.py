"""The tables of a comparison, with every cell as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from epiarena.comparing.sweep import sweep_table
from epiarena.judging.reference import EXACT
from epiarena.methods.result import Result
from epiarena.output.printing import with_error
from epiarena.reporting.columns import ACCURACY, CHECKS, distance, shown_ranks, shown_scores

if TYPE_CHECKING:
    from epiarena.comparing.outcome import Comparison


_IN_A_SWEEP = (
    "wasserstein",
    "target_error",
    "converged_share",
    "ess",
    "cpu_seconds",
    "simulations",
)


def score_tables(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """By title: accuracy, if there is a reference, and then checks and cost."""
    scores = comparison.table()
    checks = shown_scores(scores.drop(list(comparison.baselines)), CHECKS)
    if comparison.reference is None:
        return {"Checks and cost": scores[["target"]].join(checks)}
    judged = best_first(scores.drop(comparison.reference))
    places = shown_ranks(judged).mask(judged["converged_share"] < 1, "unconverged")
    accuracy = judged[["target"]].fillna("").join(shown_scores(judged, ACCURACY))
    if (places != "").any():
        accuracy.insert(1, "rank", places)
    return {"Accuracy": accuracy, "Checks and cost": checks}


def best_first(scores: pd.DataFrame) -> pd.DataFrame:
    """The ranked rows by distance, and then the rest as they were."""
    ranked = scores["wasserstein"].where(scores["best_rank"].notna())
    return scores.loc[ranked.sort_values(kind="stable").index]


def agreement_table(comparison: Comparison) -> pd.DataFrame | None:
    """The distance between each two posteriors, starred where they differ beyond chance."""
    if comparison.reference == EXACT or not comparison.pairs:
        return None
    names = list(dict.fromkeys(name for pair in comparison.pairs for name in pair.methods))
    table = pd.DataFrame("", pd.Index(names, name="distance"), names)
    for pair in comparison.pairs:
        first, second = pair.methods
        cell = f"{distance(pair.distance)}{' ' if pair.agree else '*'}"
        table.loc[first, second] = table.loc[second, first] = cell
    return table


def shown_sweep(comparison: Comparison) -> pd.DataFrame | None:
    if not comparison.sweep:
        return None
    table = sweep_table(comparison.sweep).set_index("method")
    axes = list(dict.fromkeys(axis for point in comparison.sweep for axis in point.values))
    return pd.concat([table[axes].fillna(""), shown_scores(table, _IN_A_SWEEP)], axis=1)


def estimate_table(comparison: Comparison) -> pd.DataFrame:
    """Mean ± sd, or the maximum: a row for each method and a column for each parameter."""

    def estimates(result: Result) -> dict[str, str]:
        return dict(zip(result.names, map(with_error, result.mean(), result.sd()), strict=True))

    rows = {name: estimates(result) for name, result in comparison.results.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def all_tables(comparison: Comparison) -> list[pd.DataFrame]:
    more = agreement_table(comparison), shown_sweep(comparison)
    return [*score_tables(comparison).values(), *(table for table in more if table is not None)]
