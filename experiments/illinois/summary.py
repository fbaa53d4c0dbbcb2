"""The study's findings as a Markdown page."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

import epiarena
from epiarena.experiments.illinois.figures import CUTOFF, SCENARIOS
from epiarena.experiments.illinois.synthetic import TRUTH


def summarise(
    fit: epiarena.Result, ridge: pd.DataFrame, futures: Mapping[str, pd.DataFrame], synthetic: bool
) -> str:
    height, se = fit.diagnostics["log_likelihood"], fit.diagnostics["log_likelihood_se"]
    best = pd.DataFrame(
        [
            {
                **dict(zip(fit.names, fit.mean(), strict=True)),
                "log_likelihood": height,
                "log_likelihood_se": se,
            }
        ]
    )
    points = pd.concat([ridge, best], ignore_index=True)
    close = points[points["log_likelihood"] >= points["log_likelihood"].max() - CUTOFF]
    estimates = [
        [
            name,
            _number(best[name][0]),
            f"{_number(close[name].min())} to {_number(close[name].max())}",
        ]
        + [_number(TRUTH[name])] * synthetic
        for name in fit.names
    ]
    paragraphs = [
        "# Illinois, on synthetic inputs" if synthetic else "# Illinois",
        f"The best fit has a re-evaluated log-likelihood of {height:.2f} ± {se:.2f}. Finding it took "
        f"{fit.cost.simulations:,.0f} simulations and {fit.cost.cpu_seconds:.0f} CPU seconds.",
        *(f"Warning: {warning}" for warning in fit.warnings),
        _table(["parameter", "best fit", "along the ridge"] + ["truth"] * synthetic, estimates),
        "![Data and model](fit.png)\n![The search](search.png)",
        "## The ridge",
        "The deaths begin after the order, so fast spread from few people and slow spread from many "
        'fit almost equally well. "Along the ridge" spans the fits with β1 held that come within '
        f"{CUTOFF} of the best log-likelihood; where those reach the end of the values tried, the "
        "ridge may go on.",
        "![The ridge](ridge.png)",
        "## Scenarios",
        "These are medians at the best fit alone. Without the order, spread is set by β1, so the "
        "last two are no better known than it is, and their bands leave that out.",
        _table(
            ["scenario", "most deaths in a day", "on", "still susceptible on 31 July"],
            (_outcome(name, runs) for name, runs in futures.items()),
        ),
        "![Scenarios](scenarios.png)",
    ]
    return "\n\n".join(paragraphs) + "\n"


def _outcome(name: str, runs: pd.DataFrame) -> list[str]:
    medians = runs.pivot_table("value", "time", "variable", "median", observed=True)
    deaths, susceptible = medians["daily_deaths"], medians["susceptible_share"].iloc[-1]
    peak = pd.Timestamp(deaths.idxmax())
    return [SCENARIOS[name], _number(deaths.max()), f"{peak.day} {peak:%B}", f"{susceptible:.0%}"]


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
