"""The verdict in plain words, worked out from the scores."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from epiarena.methods.result import Result, Target
from epiarena.printing import with_error
from epiarena.scores import Scores

if TYPE_CHECKING:
    from epiarena.comparison import Comparison

# A fit is at fault only if it is out by more than this and two Monte Carlo errors besides.
MEAN_MARGIN = 0.15
SD_MARGIN = 0.15
CLASSIFIER_LIMIT = 0.65

Standing = Literal["agrees", "differs", "unconverged", "unscored", "failed", "left out"]

_NUMBERS = ("three", "four", "five", "six", "seven", "eight", "nine", "ten")
_CAVEATS = {
    Target.ODE_POSTERIOR: "It fits the ODE, which leaves out the chance in the epidemic itself.",
    Target.ABC_POSTERIOR: "It aims at an ABC posterior, which only approximates the true one.",
    Target.APPROXIMATE: "It aims at an approximation of the posterior.",
    Target.HEURISTIC: "It is a heuristic, which need not reach the posterior however long it runs.",
    Target.MAXIMUM: "It seeks the maximum likelihood, and gives no uncertainty.",
}


@dataclass(frozen=True)
class Finding:
    method: str
    standing: Standing
    text: str
    """Sentences that follow the method's name."""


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
    reference = comparison.results[comparison.reference] if comparison.reference else None
    findings = [
        Finding(name, *_judge(result, comparison.scores[name], reference))
        for name, result in comparison.results.items()
        if result is not reference
    ]
    findings += [
        Finding(n, "failed", _sentence(f"failed: {why}")) for n, why in comparison.failed.items()
    ]
    findings += [
        Finding(name, "left out", _sentence(f"does not suit: {why}"))
        for name, why in comparison.refused.items()
        if why != comparison.no_reference_reason
    ]
    findings.sort(key=lambda finding: get_args(Standing).index(finding.standing))
    return Verdict(_headline(comparison, findings), findings)


def _headline(comparison: Comparison, findings: Sequence[Finding]) -> str:
    if comparison.origin["command"] == "fit":
        return "This is one fit, scored against nothing. To learn whether to trust it, compare."
    if comparison.reference is None:
        missing = _sentence(f"There is no exact answer: {comparison.no_reference_reason}")
        return f"{missing} So accuracy is not scored; see how far the fits agree with one another."
    good = [finding.method for finding in findings if finding.standing == "agrees"]
    bad = [finding.method for finding in findings if finding.standing in ("differs", "unconverged")]
    if not good and not bad:
        return "The exact answer is known, but no other posterior was set beside it."
    if not good:
        return "No method matches the exact answer."
    praise = f"The exact answer is matched by {_joined(good, 'and')}."
    return f"{praise} Do not rely on {_joined(bad, 'or')} here." if bad else praise


def _judge(result: Result, scores: Scores, reference: Result | None) -> tuple[Standing, str]:
    caveat = _CAVEATS.get(result.target, "")
    standing: Standing
    if reference is None:
        standing, text = "unscored", "passed its own checks."
        caveat = caveat or "It aims at the exact posterior."
    elif result.draws is None:
        standing, text = "unscored", f"ends within {scores.mean_error:.2f} sd of the exact means."
    elif faults := list(_faults(result, scores, reference)):
        standing, text = "differs", ", and ".join(faults) + "."
    else:
        standing, text = "agrees", _agreement(scores)
    if result.converged:
        return standing, f"{text} {caveat}".strip()
    as_it_stands = f"As it stands it {text}" if standing == "differs" else ""
    sentences = ["did not converge.", as_it_stands, caveat]
    return "unconverged", " ".join(filter(None, sentences))


def _agreement(scores: Scores) -> str:
    spread = max(abs(row["sd_ratio"] - 1) for row in scores.parameters.values())
    return (
        f"has every mean within {max(scores.mean_error or 0, 0.01):.2f} sd and every sd within "
        f"{max(spread, 0.01):.0%} of the exact ones, for {scores.cpu_seconds:.1f} CPU seconds."
    )


def _faults(result: Result, scores: Scores, reference: Result) -> Iterator[str]:
    """The worst spread and the worst mean, where they are out by more than chance allows."""
    errors = np.array([row["mean_error"] for row in scores.parameters.values()])
    ratios = np.array([row["sd_ratio"] for row in scores.parameters.values()])
    ess = np.full(len(errors), len(result.points)) if result.ess is None else result.ess
    noise = 1 / np.sqrt(np.fmax(ess, 1))
    misfit = np.abs(np.log(np.maximum(ratios, 1e-9)))
    spread_is_off = misfit > math.log1p(SD_MARGIN) + 2 * noise / math.sqrt(2)
    mean_is_off = np.abs(errors) > MEAN_MARGIN + 2 * noise * np.minimum(ratios, 1)

    if spread_is_off.any():
        i = int(np.argmax(misfit * spread_is_off))
        ours, exact = (with_error(r.mean().iloc[i], r.sd().iloc[i]) for r in (result, reference))
        yield f"is {_sureness(ratios[i])} {result.names[i]} ({ours}, not {exact})"
    if mean_is_off.any():
        i = int(np.argmax(np.abs(errors) * mean_is_off))
        side = "high" if errors[i] > 0 else "low"
        yield f"puts {result.names[i]} {abs(errors[i]):.1f} sd too {side}"
    moments_agree = not (spread_is_off.any() or mean_is_off.any())
    if moments_agree and (scores.classifier_accuracy or 0) > CLASSIFIER_LIMIT:
        yield "has the right means and sds but the wrong shape"


def _sureness(ratio: float) -> str:
    if ratio < 1e-6:
        return "wrongly certain of"
    factor = max(ratio, 1 / ratio)
    if factor < 1.9:
        return f"about {abs(round(ratio - 1, 1)):.0%} too {'wide' if ratio > 1 else 'narrow'} for"
    times = f"{float(f'{factor:.2g}'):,g}"
    if 2.8 <= factor < 10.5:
        times = _NUMBERS[round(factor) - 3]
    return f"about {times} times too {'unsure' if ratio > 1 else 'sure'} of"


def _joined(names: Sequence[str], word: str) -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]


def _sentence(text: str) -> str:
    return " ".join(text.split()).rstrip(".") + "."
