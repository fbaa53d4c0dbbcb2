"""The study's findings as a Markdown page."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

import epiarena


def summarise(
    command: str,
    running: pd.DataFrame,
    areas: pd.Series,
    fit: epiarena.Result,
    truth: Mapping[str, float],
    nodes: pd.DataFrame,
) -> str:
    last = running.groupby(["problem", "estimator"], sort=False).tail(1)
    values = [
        [
            row["problem"],
            row["estimator"],
            f"{row['loglik']:.3f} ± {row['se']:.3f}",
            f"{row['exact']:.3f}",
            f"{row['cpu_seconds']:.1f}",
        ]
        for _, row in last.iterrows()
    ]
    estimates = [
        [str(name), f"{row['mean']:.2f} ± {row['sd']:.2f}", f"{truth[str(name)]:g}"]
        for name, row in fit.summary().iterrows()
    ]
    reached = nodes[nodes["true_time"] > 0]
    covered = reached["true_time"].between(reached["time_5%"], reached["time_95%"]).sum()
    paragraphs = [
        "# Infection orderings",
        "An infection spreads unseen over a computer network, and raises the traffic from each "
        "computer that it reaches. Sampling the order of the infections gives the likelihood, a "
        "detector, and each computer's story. All the data are simulated.",
        f"Made by `{command}`.",
        "## The likelihood",
        "The unweighted estimator is the one first proposed, whose limit is not the likelihood. "
        "Forward simulation, here a particle filter that never resamples, is hard to beat while "
        "the data say little. With informative data it seldom draws a history that fits, and "
        "then usually reads low.",
        "![Each estimator against CPU time](convergence.png)",
        _table(["network", "estimator", "last value", "exact", "CPU seconds"], values),
        "## Detection",
        "Each estimator's likelihood ratio against no infection is a score for a network of six "
        'computers. "Improbable traffic" knows only the clean model, and scores how unlikely the '
        "numbers of messages are under it.",
        "![ROC curves](detection.png)",
        _table(
            ["detector", "area under the curve"], ([str(x), f"{y:.2f}"] for x, y in areas.items())
        ),
        "## Who was infected, and when",
        "`ordering` fits the twelve nodes, with both parameters unknown. The 90% interval holds "
        f"the true time of {covered} of the {len(reached)} infections after the first. Times along "
        "one chain of transmission move together, and so do their misses.",
        *(f"Warning: {warning}" for warning in fit.warnings),
        "![Chances and times of infection](infections.png)",
        _table(["parameter", "posterior", "truth"], estimates),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
