"""Where one fit stands, and why in words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from epiarena.judging.agreement import Gaps, Moments
from epiarena.judging.reference import EXACT
from epiarena.judging.scores import Scores, column
from epiarena.judging.wording import faults, is_too_narrow, joined
from epiarena.methods.result import Target
from epiarena.methods.runtime.budget import MARGIN

if TYPE_CHECKING:
    from epiarena.comparing.outcome import Comparison

CLASSIFIER_LIMIT = 0.65
PREDICTIVE_LIMIT = 0.03
PRIOR_LIMIT = 0.8

Standing = Literal[
    "agrees",
    "unclear",
    "too narrow",
    "differs",
    "misses data",
    "near prior",
    "unconverged",
    "unscored",
    "failed",
    "left out",
]

_APART = ("too narrow", "differs")
AT_FAULT = (*_APART, "misses data", "near prior", "unconverged")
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


def finding_on(comparison: Comparison, name: str) -> Finding:
    result, scores = comparison.results[name], comparison.scores[name]
    judge = _beside_reference if comparison.reference else _beside_the_others
    standing, text = judge(comparison, name)
    if scores.converged_share != 1:
        as_it_stands = f"As it stands it {text}" if standing in _APART else ""
        standing, text = "unconverged", f"{_unconverged(scores)} {as_it_stands}"
    on_ode = result.simulator != comparison.origin["simulator"]
    targets = dict.fromkeys([result.target, *[Target.ODE_POSTERIOR] * on_ode])
    sentences = [text, *(_CAVEATS.get(target, "") for target in targets), *_remarks(scores)]
    return Finding(name, standing, " ".join(" ".join(sentences).split()))


def _beside_reference(comparison: Comparison, name: str) -> tuple[Standing, str]:
    result, scores = comparison.results[name], comparison.scores[name]
    reference = comparison.results[str(comparison.reference)]
    theirs = "exact" if comparison.reference == EXACT else "reference's"
    if result.draws is None:
        return "unscored", f"ends within {scores.mean_error:.2f} sd of the {theirs} means."
    gaps = Moments.of(result).beside(Moments.of(reference))
    gaps = gaps._replace(
        errors=column(scores, "mean_error"),
        ratios=column(scores, "sd_ratio"),
        own_ess=gaps.own_ess * (scores.fits or 1),
    )
    if found := ", and ".join(faults(reference, gaps)):
        rival = comparison.reference != EXACT and result.target is Target.POSTERIOR
        doubt = " Both aim at the exact posterior, so the reference may be the one at fault."
        return _kind_of_fault(gaps), f"{found}.{doubt if rival and result.converged else ''}"
    if (scores.classifier_accuracy or 0) > CLASSIFIER_LIMIT:
        return "differs", "has the right means and sds but the wrong shape."
    closeness = (
        f"has every mean within {max(np.abs(gaps.errors).max(), 0.01):.2f} sd and every sd within "
        f"{max(np.abs(gaps.ratios - 1).max(), 0.01):.0%} of the {theirs}, "
        f"for {scores.cpu_seconds:.1f} CPU seconds."
    )
    if gaps.within_margins:
        return "agrees", closeness
    return "unclear", f"{closeness} That is no close match, but with so few draws may be chance."


def _beside_the_others(comparison: Comparison, name: str) -> tuple[Standing, str]:
    """Agreement proves little, as fits of the ODE show. Differing from an exact sampler does."""
    results, result = comparison.results, comparison.results[name]
    sound = [other for other in results if comparison.scores[other].converged_share == 1]
    agrees = {
        other: pair.agree
        for pair in comparison.pairs
        for other in pair.methods
        if name in pair.methods and other != name and other in sound
    }
    allies = [other for other in agrees if agrees[other]]
    rivals = [other for other in agrees if not agrees[other]]
    exact = [other for other in agrees if results[other].target is Target.POSTERIOR]
    if exact and result.target is not Target.POSTERIOR and set(exact) <= set(rivals):
        gaps = Moments.of(result).beside(Moments.of(results[exact[0]]))
        if found := ", and ".join(faults(results[exact[0]], gaps)):
            though = f" It agrees with {joined(allies)}." if allies else ""
            beside = f"beside {exact[0]}, which aims at the exact posterior"
            return _kind_of_fault(gaps), f"{found}, {beside}.{though}"
    clauses = [f"agrees with {joined(allies)}"] if allies else []
    clauses += [f"differs from {joined(rivals)}"] if rivals else []
    company = f" It {', and '.join(clauses)}." if clauses else ""
    aim = " It aims at the exact posterior." if result.target is Target.POSTERIOR else ""
    vouched_for = result.target in (Target.POSTERIOR, Target.MAXIMUM) or set(exact) & set(allies)
    standing = "unscored" if vouched_for else _on_its_own(comparison.scores[name])
    return standing, f"passed its own checks.{company}{aim}"


def _on_its_own(scores: Scores) -> Standing:
    """An approximation that stopped far too soon can pass its own checks, and fail these."""
    if _misses_data(scores):
        return "misses data"
    return "near prior" if _is_near_prior(scores) else "unscored"


def _misses_data(scores: Scores) -> bool:
    return scores.predictive_p is not None and scores.predictive_p < PREDICTIVE_LIMIT


def _is_near_prior(scores: Scores) -> bool:
    return (scores.prior_kept or 0) > PRIOR_LIMIT


def _kind_of_fault(gaps: Gaps) -> Standing:
    return "too narrow" if is_too_narrow(gaps) else "differs"


def _unconverged(scores: Scores) -> str:
    if not scores.converged_share:
        return "did not converge."
    return f"converged in only {scores.converged_share:.0%} of its repeats."


def _remarks(scores: Scores) -> Iterator[str]:
    if _misses_data(scores):
        yield f"The data do not look like its simulations (p = {scores.predictive_p:.1g})."
    if _is_near_prior(scores):
        yield f"It is little narrower than the prior, of which it keeps {scores.prior_kept:.0%}."
    if (used := scores.budget_used or 0) > MARGIN:
        yield f"It spent {used:.0%} of the budget."
