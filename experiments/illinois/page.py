"""The study's findings as a Markdown page."""

from __future__ import annotations

import pandas as pd

import epiarena
from epiarena.experiments.illinois.figures import CUTOFF, SCENARIOS, Futures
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
    close: pd.DataFrame,
    futures: Futures,
) -> list[str]:
    """`close` holds the fits along the ridge that the data cannot tell from the best."""
    best = fit.diagnostics
    outcomes = (_outcome(name, x, own[name]) for name in SCENARIOS for x, own in futures.items())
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
        "ridge may go on. Each fit with β1 held is a single search, and can fall a little short.",
        "![The ridge](ridge.png)",
        "## Scenarios",
        "Without the order, spread is set by β1, so what the order did is no better known than β1 "
        "is. These are medians at the best fit"
        + ", and then at the highest β1 along the ridge" * (len(futures) > 1)
        + ". A band holds only the chance in the epidemic at that one point.",
        markdown(pd.DataFrame(outcomes)),
        "![Scenarios](scenarios.png)",
        *([] if job.synthetic else _SOURCES),
    ]


def _outcome(name: str, beta1: float, runs: pd.DataFrame) -> dict[str, str]:
    medians = runs.pivot_table("value", "time", "variable", "median", observed=True)
    deaths, susceptible = medians["daily_deaths"], medians["susceptible_share"].iloc[-1]
    peak = pd.DatetimeIndex(deaths.index)[int(deaths.argmax())]
    return {
        "scenario": SCENARIOS[name],
        "β1": f"{beta1:.2g}",
        "most deaths in a day": _number(deaths.max()),
        "on": f"{peak.day} {peak:%B}",
        "still susceptible on 31 July": f"{susceptible:.0%}",
    }


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
