"""The study's README and tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epiarena import Experiment, Result
from epiarena.experiments.flepimop.recovery import FAR
from epiarena.experiments.shared.job import Job
from epiarena.experiments.shared.tables import markdown

_OPENING = """\
# Chimeric MCMC on flepiMoP's models

Chimeric MCMC lets each subpopulation keep the proposals that suited it (Lemaitre et al. 2024,
*Epidemics* 47:100753). This study runs it as published (`chimeric`) and with the correction that
makes it sample the posterior (`chimeric-exact`), on a known answer and on three metapopulations."""

_REAL_INPUTS = """\
The two examples' inputs are by the flepiMoP authors (GPL-3.0), and their series are simulated. The
influenza admissions are real, from CDC FluSight and the National Healthcare Safety Network. The
two provinces' file is dated one day early, and is fitted as written, so even the truth misses it a
little."""
_SYNTHETIC_INPUTS = "**All inputs here are synthetic**: made up from a known truth."

_ABOUT = {
    "two-provinces": "Admissions say nothing about `test_limits`, so its posterior is its prior. "
    "The first and last\nweeks are partial, and are scored over the same days on both sides.",
    "us-states": "The series carry no noise, so the likelihood is extremely sharp. The published "
    "sampler's\nincrements are fixed, so it is slow to come from afar and cannot settle finely.",
    "us-flu": "Each state has a reproduction number, a change to it in December, a starting "
    "prevalence and a\nchance of admission.",
}
_RHAT_LIMIT = 1.05


class Fitted(NamedTuple):
    experiment: Experiment
    results: Mapping[str, Result]
    recovery: pd.DataFrame | None
    """None where the truth is unknown."""


def summary_table(fitted: Sequence[Fitted]) -> pd.DataFrame:
    return pd.DataFrame(_row(one, method) for one in fitted for method in one.results)


def page(
    job: Job, summary: pd.DataFrame, spreads: pd.DataFrame, fitted: Sequence[Fitted]
) -> list[str]:
    return [
        _OPENING,
        f"Made by `{job.command}`. {_SYNTHETIC_INPUTS if job.synthetic else _REAL_INPUTS}",
        _summary_in_words(summary),
        "The log-likelihood is the mean over the draws, and the error is against the truth where "
        "that is known. Compilation is left out of the times. The samplers and their settings are "
        "in [the manual](../../docs/chimeric.md).",
        "## Spread against the exact answer",
        "Every subpopulation has one standard normal parameter, so the draws' sd should be 1.",
        "![The sd of each sampler's draws as subpopulations grow](spread.png)",
        _spread_table(spreads),
        *(part for one in fitted for part in _section(one)),
    ]


def _row(fitted: Fitted, method: str) -> dict[str, Any]:
    experiment, result = fitted.experiment, fitted.results[method]
    errors = pd.Series(dtype=float)
    if fitted.recovery is not None:
        errors = fitted.recovery.loc[fitted.recovery["method"] == method, "error"].abs()
    return {
        "experiment": experiment.name,
        "synthetic": experiment.synthetic,
        "method": method,
        "parameters": len(result.names),
        "log_likelihood": result.diagnostics["log_likelihood"],
        "median_error": errors.median(),
        "share_agreeing": np.nan if result.rhat is None else np.mean(result.rhat < _RHAT_LIMIT),
        "simulations": result.cost.simulations,
        "cpu_seconds": result.cost.cpu_seconds,
    }


def _summary_in_words(summary: pd.DataFrame) -> str:
    columns = {
        "experiment": ("experiment", "{}"),
        "parameters": ("parameters", "{}"),
        "method": ("sampler", "`{}`"),
        "log_likelihood": ("log-likelihood", "{:,.1f}"),
        "median_error": ("median error", "{:.3%}"),
        "share_agreeing": (f"R-hat under {_RHAT_LIMIT}", "{:.1%}"),
        "simulations": ("simulations", "{:,}"),
        "cpu_seconds": ("CPU seconds", "{:.0f}"),
    }
    return markdown(summary, columns)


def _spread_table(spreads: pd.DataFrame) -> str:
    cells = spreads.assign(text=spreads.apply("{0.spread:.3f} ± {0.se:.3f}".format, axis=1))
    wide = cells.pivot(index="subpopulations", columns="sampler", values="text").reset_index()
    return markdown(wide)


def _section(fitted: Fitted) -> list[str]:
    name = fitted.experiment.name
    parts = [
        f"## {name}",
        _ABOUT[name],
        f"![The fits by subpopulation]({name}-fits.png)",
        f"![Traces and acceptance rates]({name}-chains.png)",
    ]
    if fitted.recovery is not None:
        parts += [f"![Estimates against the truth]({name}-truth.png)", *_misses(fitted.recovery)]
    warnings = [
        f"- `{method}`: {text}" for method, one in fitted.results.items() for text in one.warnings
    ]
    return [*parts, "The fits' warnings:", "\n".join(warnings)]


def _misses(recovery: pd.DataFrame) -> list[str]:
    misses = recovery[recovery["reason"] != ""]
    if misses.empty:
        return [f"No parameter is over {FAR:.0%} out."]
    columns = {
        "method": ("sampler", "`{}`"),
        "parameter": ("parameter", "`{}`"),
        "error": ("error", "{:+.1%}"),
        "relative_sd": ("sd", "{:.1%}"),
        "loss": ("loss", "{:,.1f}"),
        "reason": ("reason", "{}"),
    }
    return [
        f"These are all the parameters over {FAR:.0%} out. The error and the draws' sd are shares "
        "of the truth.\nThe loss is the log-likelihood lost by moving that one parameter from the "
        "truth to its estimate.",
        markdown(misses.assign(relative_sd=misses["sd"] / misses["truth"].abs()), columns),
    ]
