"""The main job: fit with several methods, and judge each."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from epiarena.checks import require_counts
from epiarena.comparison import Comparison, provenance
from epiarena.experiment import Experiment
from epiarena.keeping import fit_and_keep, folder_for, journals
from epiarena.loading import Source, load
from epiarena.methods.journal import Journal
from epiarena.methods.method import Method
from epiarena.methods.registry import all_methods
from epiarena.methods.result import Result
from epiarena.methods.workers import using_cluster
from epiarena.models.errors import EpiarenaError
from epiarena.plan import Pairing, choose
from epiarena.progress import tell
from epiarena.publishing import assessed, publish

REFERENCE = "exact"


def compare(
    experiment: Source,
    methods: str | Sequence[str | Method[Any]] | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    track: bool = True,
    resume: bool = False,
    scheduler: str | None = None,
) -> Comparison:
    """Fit with each method, score it against the exact answer, and write a report into `out`.

    `methods` are by default the main ones that suit, and with "all" every one that does. The
    exact answer is computed whenever it can be, named or not. A method that fails is reported,
    and the others go on. `resume` and `scheduler` are as for `fit`.
    """
    require_counts(seed=seed, workers=workers)
    chosen = load(experiment)
    pairings, refused = choose(chosen, methods)
    origin = provenance(chosen, "compare", [pairing.method.name for pairing in pairings], seed)
    pairings, why_not = _led_by_reference(chosen, pairings)
    with using_cluster(scheduler):
        folder = folder_for(pairings[0], out, resume)
        with journals(pairings, folder, seed, resume) as opened:
            results, failed = _fit_each(pairings, opened, folder, seed, workers)
    reference, why_not = _judge_reference(results, failed, why_not)
    comparison = Comparison(origin, folder, results, reference, why_not, refused, failed)
    comparison = assessed(comparison, chosen.model, workers)
    publish(comparison, track, chosen)
    return comparison


def _led_by_reference(
    experiment: Experiment, pairings: list[Pairing]
) -> tuple[list[Pairing], str | None]:
    """The pairings with the reference's first, or else why there can be no reference."""
    by_name = {pairing.method.name: pairing for pairing in pairings}
    if REFERENCE not in by_name | all_methods():
        return pairings, "no exact method is installed"
    reference = by_name.pop(REFERENCE, None) or Pairing(experiment, all_methods()[REFERENCE])
    if objection := reference.objection():
        return pairings, objection
    return [reference, *by_name.values()], None


def _fit_each(
    pairings: list[Pairing], opened: list[Journal], folder: Path, seed: int, workers: int | None
) -> tuple[dict[str, Result], dict[str, str]]:
    results: dict[str, Result] = {}
    failed: dict[str, str] = {}
    for number, (pairing, journal) in enumerate(zip(pairings, opened, strict=True), 1):
        name, count = pairing.method.name, f"[{number}/{len(pairings)}]"
        try:
            results[name] = fit_and_keep(pairing, folder, seed, workers, journal)
        except Exception as error:
            if number == len(pairings) and not results:
                raise
            failed[name] = _explained(error)
            tell(f"{count} {name} failed: {failed[name]}")
            continue
        cost = results[name].cost
        tell(f"{count} {name} took {cost.wall_seconds + cost.compile_seconds:.1f} s")
    return results, failed


def _explained(error: Exception) -> str:
    if isinstance(error, EpiarenaError):
        return str(error)
    tell("".join(traceback.format_exception(error)))
    return f"{type(error).__name__}: {error}"


def _judge_reference(
    results: dict[str, Result], failed: dict[str, str], why_not: str | None
) -> tuple[str | None, str | None]:
    """The reference's name, or else why there is none."""
    if REFERENCE not in results:
        return None, why_not or failed[REFERENCE]
    if not results[REFERENCE].converged:
        return None, "the exact method could not confirm its own accuracy"
    return REFERENCE, None
