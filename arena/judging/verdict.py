"""The verdict in plain words: a headline, and a finding for each method."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, get_args

from epiarena.judging.agreement import Moments
from epiarena.judging.findings import AT_FAULT, Finding, Standing, finding_on
from epiarena.judging.reference import EXACT
from epiarena.judging.wording import joined, sentence

if TYPE_CHECKING:
    from epiarena.comparing.outcome import Comparison


@dataclass(frozen=True)
class Verdict:
    headline: str
    findings: Sequence[Finding]

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"- {f.method} {f.text}" for f in self.findings)])

    def wrapped(self) -> str:
        headline, *findings = str(self).splitlines()
        lines = (
            textwrap.fill(f, 100, subsequent_indent="  ", break_on_hyphens=False) for f in findings
        )
        return "\n".join([textwrap.fill(headline, 100, break_on_hyphens=False), *lines])


def verdict_on(comparison: Comparison) -> Verdict:
    findings = [
        finding_on(comparison, name) for name in comparison.results if name != comparison.reference
    ]
    findings += [
        Finding(n, "failed", sentence(f"failed: {why}")) for n, why in comparison.failed.items()
    ]
    findings += [
        Finding(name, "left out", sentence(f"does not suit: {why}"))
        for name, why in comparison.refused.items()
        if name != EXACT
    ]
    findings.sort(key=lambda finding: get_args(Standing).index(finding.standing))
    return Verdict(_headline(comparison, findings), findings)


def _headline(comparison: Comparison, findings: Sequence[Finding]) -> str:
    if comparison.origin["command"] == "fit":
        return "This is one fit, scored against nothing. To learn whether to trust it, compare."
    good, unclear, bad = (
        [finding.method for finding in findings if finding.standing in standings]
        for standings in (["agrees"], ["unclear"], AT_FAULT)
    )
    doubt = f" It would take more draws to judge {joined(unclear)}." if unclear else ""
    warning = f" Do not rely on {joined(bad, 'or')} here." if bad else ""
    missing = sentence(f"There is no exact answer: {comparison.why_not_exact}")
    if not (reference := comparison.reference_result):
        return f"{missing} So nothing is ranked; see how far the fits agree.{warning}"
    opening, subject = "", "The exact answer"
    if comparison.reference != EXACT:
        worth = f"{Moments.of(reference).ess.min():,.0f} effective draws"
        opening = f"{missing} The reference is a {comparison.reference} run, worth {worth}. "
        subject = "The reference"
    if good:
        return f"{opening}{subject} is matched by {joined(good)}.{doubt}{warning}"
    if unclear:
        return f"{opening}No method is shown to match {subject.lower()}.{doubt}{warning}"
    if bad:
        return f"{opening}No method matches {subject.lower()}."
    return f"{opening}{subject} is known, but no other posterior was set beside it."
