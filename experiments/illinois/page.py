"""The study's findings as a Markdown page."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

import epiarena
from epiarena.experiments.illinois.figures import CUTOFF, SCENARIOS
from epiarena.experiments.illinois.synthetic import TRUTH
from epiarena.experiments.shared.job import Job
from epiarena.experiments.shared.tables import markdown

_SOURCES = (
    "## Sources",
    "The model is by Arevalo, Baskerville, Carran, Cobey, Gostic, McGough, Ranjeva and Wen "
    "(github.com/cobeylab/covid_IL). Deaths: Illinois Department of Public Health, compiled by the "
    "lab. Populations: US Census Bureau. Contacts: Prem, Cook and Jit (2017).",
    "The lab fitted hospital deaths that are not public. The state's count stands in for them, "
    "which overstates infections, so these are not the lab's estimates. Transmission under the "
    "order is constant here, and the fit expects more deaths after 22 April than were reported.",
)


def page(
    job: Job,
    subject: str,
    fit: epiarena.Result,
    ridge: pd.DataFrame,
    futures: Mapping[str, pd.DataFrame],
) -> list[str]:
    best = fit.diagnostics
    close = ridge[ridge["log_likelihood"] >= ridge["log_likelihood"].max() - CUTOFF]
    estimates = pd.DataFrame(
        {
            "parameter": name,
            "best fit": _number(value),
            "along the ridge": f"{_number(close[name].min())} to {_number(close[name].max())}",
            **({"truth": _number(TRUTH[name])} if job.synthetic else {}),
        }
        for name, value in zip(fit.names, fit.mean(), strict=True)
    )
    return [
        f"# {subject}",
        "The Cobey lab's model of SARS-CoV-2 in three regions and nine age groups, fitted to daily "
        "deaths up to 22 April 2020 by iterated filtering. The best fit has a re-evaluated "
        f"log-likelihood of {best['log_likelihood']:.2f} ± {best['log_likelihood_se']:.2f}, and "
        f"took {fit.cost.simulations:,.0f} simulations and {fit.cost.cpu_seconds:.0f} CPU seconds.",
        f"Made by `{job.command}`. [estimates.csv](estimates.csv) has the end of each start, and "
        "[ridge.csv](ridge.csv) the fits with β1 held.",
        markdown(estimates),
        *(f"Warning: {warning}" for warning in fit.warnings),
        "![Data and model](fit.png)",
        "![The search](search.png)",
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
        markdown(pd.DataFrame(_outcome(name, runs) for name, runs in futures.items())),
        "![Scenarios](scenarios.png)",
        *([] if job.synthetic else _SOURCES),
    ]


def _outcome(name: str, runs: pd.DataFrame) -> dict[str, str]:
    medians = runs.pivot_table("value", "time", "variable", "median", observed=True)
    deaths, susceptible = medians["daily_deaths"], medians["susceptible_share"].iloc[-1]
    peak = pd.DatetimeIndex(deaths.index)[int(deaths.argmax())]
    return {
        "scenario": SCENARIOS[name],
        "most deaths in a day": _number(deaths.max()),
        "on": f"{peak.day} {peak:%B}",
        "still susceptible on 31 July": f"{susceptible:.0%}",
    }


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
