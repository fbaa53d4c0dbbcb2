"""The descriptions that MLflow shows above each run, in Markdown."""

from __future__ import annotations

import re

from epiarena.comparing.outcome import Comparison
from epiarena.judging.findings import Finding
from epiarena.methods.result import Result
from epiarena.output.printing import with_error

MOST_PARAMETERS = 8


def comparison_note(comparison: Comparison, run: str, compare_page: str) -> str:
    verdict = comparison.verdict
    findings = (
        f"- **{escaped(found.method)}** {escaped(found.text)}" for found in verdict.findings
    )
    link = f"[Compare the methods side by side]({compare_page}). {_commands(run)}"
    return "\n\n".join([escaped(verdict.headline), link, "\n".join(findings)])


def fit_note(name: str, result: Result, finding: Finding | None, run: str) -> str:
    standing = finding.text if finding else "is the reference that the others are scored against."
    estimates = [
        f"{parameter} = {with_error(mean, sd)}"
        for parameter, mean, sd in zip(result.names, result.mean(), result.sd(), strict=True)
    ]
    if (others := len(estimates) - MOST_PARAMETERS) > 0:
        estimates[MOST_PARAMETERS:] = [f"and {others} more"]
    warnings = (f"Warning: {escaped(warning)}" for warning in result.warnings)
    opening = f"**{escaped(name)}** {escaped(standing)}"
    return "\n\n".join([opening, escaped(", ".join(estimates)), _commands(run), *warnings])


def failure_note(name: str, reason: str) -> str:
    return f"**{escaped(name)}** failed: {escaped(reason)}"


def _commands(run: str) -> str:
    return f"`epiarena report {run}` rebuilds the report, and `epiarena rerun {run}` repeats this."


def escaped(text: str) -> str:
    """The user's names must not turn into emphasis, links or HTML."""
    return re.sub(r"[\\`*_\[\]]", r"\\\g<0>", text).replace("<", "&lt;")
