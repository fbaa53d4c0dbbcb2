"""Fitting with several methods, and judging each."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from epiarena.comparing.assessing import assessed
from epiarena.comparing.outcome import Comparison
from epiarena.comparing.runner import Runner
from epiarena.comparing.sweep import plan_sweep
from epiarena.fitting.keeping import folder_for, resumable
from epiarena.fitting.pairing import choose
from epiarena.inputs.counts import require_counts
from epiarena.inputs.loading import Source, load
from epiarena.inputs.terms import Terms
from epiarena.judging.reference import EXACT, find_reference, is_withheld, led_by_exact
from epiarena.methods.method import Method
from epiarena.methods.runtime.workers import using_cluster
from epiarena.models.errors import UnsuitableError
from epiarena.records.provenance import provenance
from epiarena.records.publishing import publish


def compare(
    experiment: Source,
    methods: str | Sequence[str | Method[Any]] | None = None,
    *,
    budget: str | float | None = None,
    repeats: int | None = None,
    reference: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    track: bool = True,
    resume: bool = False,
    scheduler: str | None = None,
) -> Comparison:
    """Fit with each method, score it against a reference, and write a report into `out`.

    `methods` are by default the main ones that suit, and with "all" every one that does. A method
    that fails is reported, and the others go on. The reference is the exact answer, named or not,
    or else a long run of an exact sampler.

    `budget` ("60s" of CPU time, or a number of simulations), `repeats` and `reference` ("exact",
    "sampler" or "none") override the experiment's entries of those names, and its `sweep` is run
    as well. `resume` and `scheduler` are as for `fit`.
    """
    require_counts(seed=seed, workers=workers)
    terms = {"budget": budget, "repeats": repeats, "reference": reference}
    chosen = load(experiment, {name: term for name, term in terms.items() if term is not None})
    pairings, refused = choose(chosen, methods)
    if is_withheld(chosen) and methods in (None, "all"):
        pairings = [pairing for pairing in pairings if pairing.method.name != EXACT]
        if not pairings:
            raise UnsuitableError("no method suits but the exact one", file=chosen.file)
    origin = provenance(chosen, "compare", [pairing.method.name for pairing in pairings], seed)
    pairings, why_not_exact = led_by_exact(chosen, pairings)
    contestants = pairings if why_not_exact else pairings[1:]
    count = Terms.read({"repeats": chosen.entries.get("repeats")}).repeats or 1
    seeds = list(range(seed, seed + count))
    sweep = plan_sweep(chosen, contestants, seeds)

    with using_cluster(scheduler):
        runner = Runner(folder_for(pairings[0], out, resume), seed, workers, resume)
        with resumable(runner.folder):
            results, failed = runner.fit_each(pairings)
            found = find_reference(pairings, results, failed, why_not_exact, runner.fit_long)
            comparison = Comparison(origin, runner.folder, *found, refused, failed)
            comparison = assessed(comparison, chosen.model, workers)
            comparison = runner.swept(runner.repeated(comparison, contestants, seeds[1:]), sweep)
    publish(comparison, track, chosen, *(point.pairing.experiment for point in sweep))
    return comparison
