"""The study's findings as a Markdown page."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

import epiarena
from epiarena.experiments.illinois.figures import CUTOFF, SCENARIOS
from epiarena.experiments.illinois.synthetic import TRUTH

_SOURCES = (
    "## Sources",
    "The model is by Arevalo, Baskerville, Carran, Cobey, Gostic, McGough, Ranjeva and Wen "
    "(github.com/cobeylab/covid_IL). Deaths: Illinois Department of Public Health, compiled by the "
    "lab. Populations: US Census Bureau. Contacts: Prem, Cook and Jit (2017).",
    "The lab fitted hospital deaths that are not public. The state's count stands in for them, "
    "which overstates infections, so these are not the lab's estimates. Transmission under the "
    "order is constant here, and the fit expects more deaths after 22 April than were reported.",
)


def scored_point(fit: epiarena.Result) -> dict[str, float]:
    heights = {name: fit.diagnostics[name] for name in ("log_likelihood", "log_likelihood_se")}
    return dict(zip(fit.names, fit.mean(), strict=True)) | heights


def summarise(
    subject: str,
    command: str,
    fit: epiarena.Result,
    ridge: pd.DataFrame,
    futures: Mapping[str, pd.DataFrame],
    synthetic: bool,
) -> str:
    best = scored_point(fit)
    points = pd.concat([ridge, pd.DataFrame([best])], ignore_index=True)
    close = points[points["log_likelihood"] >= points["log_likelihood"].max() - CUTOFF]
    estimates = [
        [
            name,
            _number(best[name]),
            f"{_number(close[name].min())} to {_number(close[name].max())}",
        ]
        + [_number(TRUTH[name])] * synthetic
        for name in fit.names
    ]
    paragraphs = [
        f"# {subject}",
        "The Cobey lab's model of SARS-CoV-2 in three regions and nine age groups, fitted to daily "
        "deaths up to 22 April 2020 by iterated filtering. The best fit has a re-evaluated "
        f"log-likelihood of {best['log_likelihood']:.2f} ± {best['log_likelihood_se']:.2f}, and "
        f"took {fit.cost.simulations:,.0f} simulations and {fit.cost.cpu_seconds:.0f} CPU seconds.",
        f"Made by `{command}`. [estimates.csv](estimates.csv) has the end of each start, and "
        "[ridge.csv](ridge.csv) the fits with β1 held.",
        _table(["parameter", "best fit", "along the ridge"] + ["truth"] * synthetic, estimates),
        *(f"Warning: {warning}" for warning in fit.warnings),
        "![Data and model](fit.png)\n![The search](search.png)",
        "## The ridge",
        "The deaths begin after the order, so fast spread from few people and slow spread from "
        "many fit almost equally well: judge a fit by its log-likelihood and β2, not by β1 or the "
        'numbers infected. "Along the ridge" spans the fits that come within '
        f"{CUTOFF} of the best log-likelihood. Where those reach the end of the values tried, the "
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
        *([] if synthetic else _SOURCES),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _outcome(name: str, runs: pd.DataFrame) -> list[str]:
    medians = runs.pivot_table("value", "time", "variable", "median", observed=True)
    deaths, susceptible = medians["daily_deaths"], medians["susceptible_share"].iloc[-1]
    peak = pd.DatetimeIndex(deaths.index)[int(deaths.argmax())]
    return [SCENARIOS[name], _number(deaths.max()), f"{peak.day} {peak:%B}", f"{susceptible:.0%}"]


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
