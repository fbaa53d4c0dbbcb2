"""The study's findings as a Markdown page."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

import epiarena
from epiarena.experiments.shared.job import Job
from epiarena.experiments.shared.tables import markdown

_LAST_VALUES = {
    "problem": ("network", "{}"),
    "estimator": ("estimator", "{}"),
    "loglik": ("last value", "{:.3f}"),
    "se": ("se", "{:.3f}"),
    "exact": ("exact", "{:.3f}"),
    "cpu_seconds": ("CPU seconds", "{:.1f}"),
}
_AREAS = {"index": ("detector", "{}"), "area": ("area under the curve", "{:.2f}")}
_ESTIMATES = {
    "parameter": ("parameter", "{}"),
    "mean": ("mean", "{:.2f}"),
    "sd": ("sd", "{:.2f}"),
    "truth": ("truth", "{:g}"),
}


def page(
    job: Job,
    running: pd.DataFrame,
    areas: pd.Series,
    fit: epiarena.Result,
    truth: Mapping[str, float],
    nodes: pd.DataFrame,
) -> list[str]:
    last = running.groupby(["problem", "estimator"], sort=False).tail(1)
    estimates = fit.summary().assign(truth=pd.Series(truth)).reset_index()
    reached = nodes[nodes["true_time"] > 0]
    covered = reached["true_time"].between(reached["time_5%"], reached["time_95%"]).sum()
    return [
        "# Infection orderings",
        "An infection spreads unseen over a computer network, and raises the traffic from each "
        "computer that it reaches. Sampling the order of the infections gives the likelihood, a "
        "detector, and each computer's story. All the data are simulated.",
        f"Made by `{job.command}`.",
        "## The likelihood",
        "The unweighted estimator is the one first proposed, whose limit is not the likelihood. "
        "Forward simulation, here a particle filter that never resamples, is hard to beat while "
        "the data say little. With informative data it seldom draws a history that fits, and "
        "then usually reads low.",
        "![Each estimator against CPU time](convergence.png)",
        markdown(last, _LAST_VALUES),
        "## Detection",
        "Each estimator's likelihood ratio against no infection is a score for a network of six "
        'computers. "Improbable traffic" knows only the clean model, and scores how unlikely the '
        "numbers of messages are under it.",
        "![ROC curves](detection.png)",
        markdown(areas.reset_index(name="area"), _AREAS),
        "## Who was infected, and when",
        "`ordering` fits the twelve nodes, with both parameters unknown. The 90% interval holds "
        f"the true time of {covered} of the {len(reached)} infections after the first. Times along "
        "one chain of transmission move together, and so do their misses.",
        *(f"Warning: {warning}" for warning in fit.warnings),
        "![Chances and times of infection](infections.png)",
        markdown(estimates, _ESTIMATES),
    ]
