"""What the fits are scored against: the exact answer, or else a long run of an exact sampler."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epiarena.fitting.pairing import Pairing
from epiarena.inputs.experiment import Experiment
from epiarena.judging.agreement import Moments
from epiarena.methods.registry import all_methods
from epiarena.methods.result import Result, Target

EXACT = "exact"
LONGER, LONGEST = 3, 8
"""How many times the simulations of its ordinary fit a long run is given."""
LEAST_ESS, MOST_RHAT = 400, 1.02

_WANTED_ESS = 1000
_UNTRIED_BUDGET = "up to 30s"
_PREFERRED = ("pmmh", "ordering", "chimeric-exact", "emcee")
_FOR_RANDOM_MODELS = _PREFERRED[:2]
_LENGTHS = ("steps", "iterations", "draws", "max_steps")


class Reference(NamedTuple):
    results: Mapping[str, Result]
    """Those of the comparison, led by the reference."""
    name: str | None
    why_not_exact: str | None = None
    """And, if there is no reference, why there is no long run either."""


def led_by_exact(
    experiment: Experiment, pairings: Sequence[Pairing]
) -> tuple[list[Pairing], str | None]:
    """The pairings with the exact method's first, or else why there is no exact answer.

    As the reference it is no contestant, so it has no budget.
    """
    if is_withheld(experiment):
        return list(pairings), "it was withheld"
    by_name = {pairing.method.name: pairing for pairing in pairings}
    if EXACT not in by_name | all_methods():
        return list(pairings), "no exact method is installed"
    method = by_name.pop(EXACT).method if EXACT in by_name else all_methods()[EXACT]
    exact = Pairing(experiment.edited({"budget": None}), method)
    if objection := exact.objection():
        return list(pairings), objection
    return [exact, *by_name.values()], None


def is_withheld(experiment: Experiment) -> bool:
    return experiment.entries.get("reference") in ("sampler", "none")


def find_reference(
    pairings: Sequence[Pairing],
    results: Mapping[str, Result],
    failed: Mapping[str, str],
    why_not_exact: str | None,
    fit: Callable[[Pairing], Result | str],
) -> Reference:
    """`fit` gives a result, or why there is none."""
    if not why_not_exact and EXACT in results and results[EXACT].converged:
        return Reference(results, EXACT)
    why = why_not_exact or failed.get(EXACT) or "the exact method could not confirm its accuracy"
    why = why.rstrip(".")
    experiment = pairings[-1].experiment
    if experiment.entries.get("reference") == "none":
        return Reference(results, None, why)
    if not (long := _long_run(pairings, results) or _untried(pairings, results)):
        return Reference(
            results, None, f"{why}. No exact sampler converged, so none could stand in"
        )
    name, result = long.method.name, fit(long)
    if isinstance(result, str):
        return Reference(results, None, f"{why}. The {name} run failed: {result}")
    if shortfall := _shortfall(result):
        return Reference(results, None, f"{why}. The {name} run cannot stand in, as {shortfall}")
    return Reference({name: result, **results}, name, why)


def _long_run(pairings: Sequence[Pairing], results: Mapping[str, Result]) -> Pairing | None:
    """Its length is in simulations, so that one seed gives one reference on any machine."""
    by_name = {pairing.method.name: pairing for pairing in pairings}
    for name in (*_PREFERRED, *by_name):
        result = results.get(name)
        if name != EXACT and result and result.converged and result.target is Target.POSTERIOR:
            factor = np.clip(_WANTED_ESS / Moments.of(result).ess.min(), LONGER, LONGEST)
            return _lengthened(by_name[name], str(round(factor * max(result.cost.simulations, 1))))
    return None


def _untried(pairings: Sequence[Pairing], results: Mapping[str, Result]) -> Pairing | None:
    """A sampler that was not among the methods, where fits of the ODE would go unchecked."""
    experiment = pairings[-1].experiment
    on_ode = any(result.simulator != experiment.model.simulator for result in results.values())
    if not (on_ode or experiment.entries.get("reference") == "sampler"):
        return None
    names = _FOR_RANDOM_MODELS if experiment.model.is_random else _PREFERRED[2:]
    if any(pairing.method.name in names for pairing in pairings):
        return None
    candidates = (Pairing(experiment, all_methods()[n]) for n in names if n in all_methods())
    suitable = next((pairing for pairing in candidates if not pairing.objection()), None)
    return suitable and _lengthened(suitable, _UNTRIED_BUDGET)


def _lengthened(pairing: Pairing, budget: str) -> Pairing:
    name = f"long {pairing.method.name}"
    settings = {key: value for key, value in pairing.settings.items() if key not in _LENGTHS}
    experiment = pairing.experiment.edited({"budget": budget, "methods": {name: settings}})
    return Pairing(experiment, replace(pairing.method, name=name))


def _shortfall(result: Result) -> str | None:
    """A reference is held to more than an ordinary fit is."""
    if result.target is not Target.POSTERIOR or not result.converged:
        return "it did not converge to the exact posterior"
    if result.rhat is not None and not (rhat := np.max(result.rhat)) <= MOST_RHAT:
        return f"its R-hat is {rhat:.3f}, above {MOST_RHAT}"
    if result.ess is None or np.min(result.ess) < LEAST_ESS:
        return f"it has fewer than {LEAST_ESS} effective draws"
    return None
