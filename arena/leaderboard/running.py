"""Every method on every study that it suits, each with the same cap on its CPU time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from epiarena.comparing.assessing import assessed
from epiarena.comparing.outcome import Comparison
from epiarena.comparing.runner import reference_seed
from epiarena.fitting.pairing import Pairing, choose
from epiarena.inputs.experiment import Experiment
from epiarena.inputs.loading import load
from epiarena.judging.reference import LONGEST, find_reference, led_by_exact
from epiarena.leaderboard.standings import Standings
from epiarena.leaderboard.warden import Warden
from epiarena.methods.result import Result
from epiarena.methods.runtime.budget import CUT_OFF
from epiarena.models.errors import EpiarenaError
from epiarena.models.threads import worker_count
from epiarena.output.progress import in_brief, tell, warning_instead
from epiarena.records.provenance import provenance
from epiarena.records.publishing import publish
from epiarena.studies.study import FITS_FOLDER, all_studies

SECONDS = {"quick": 2, "default": 60, "paper": 600}
# Importing and, the first time, compiling.
_SECONDS_TO_START = 120


class _Heat(NamedTuple):
    """One study's fits, under way."""

    pairings: list[Pairing]
    refused: dict[str, str]
    why_not_exact: str | None
    outcomes: dict[str, Future[Result | str]]


def run_leaderboard(
    folder: Path, size: str, synthetic: bool, seed: int, show: Callable[[Standings], None]
) -> dict[str, str]:
    """Run or resume it, and give the reason for each study that could not be run.

    `show` hears the standings after each study, from the fewest parameters to the most. The quick
    size has only the main methods, and only the studies that need no download.
    """
    studies = [s for s in all_studies().values() if s.file and s.on_leaderboard]
    studies = [study for study in studies if study.synthesise or not synthetic]
    names = [study.name for study in studies if size != "quick" or not study.prepare]
    standings, warden = Standings(size, SECONDS[size], synthetic, seed), Warden()
    most_seconds = CUT_OFF * standings.seconds + _SECONDS_TO_START

    def fit(pairing: Pairing, long: bool = False) -> Result | str:
        study = str(pairing.experiment.study)
        own_seed, limit = (
            (reference_seed(seed), LONGEST * most_seconds) if long else (seed, most_seconds)
        )
        outcome = warden.fit(pairing, folder / FITS_FOLDER / study, own_seed, limit)
        took = outcome if isinstance(outcome, str) else f"{outcome.cost.cpu_seconds:.1f} CPU s"
        tell(f"{study}, {pairing.method.name}: {took}")
        return outcome

    def begin(experiment: Experiment) -> _Heat:
        pairings, refused = choose(experiment, None if size == "quick" else "all")
        pairings, why_not_exact = led_by_exact(experiment, pairings)
        outcomes = {pairing.method.name: pool.submit(fit, pairing) for pairing in pairings}
        return _Heat(pairings, refused, why_not_exact, outcomes)

    experiments, cap = {}, {"budget": f"up to {standings.seconds}s"}
    for name in names:
        with _noting_trouble(name, standings):
            experiments[name] = load(name, cap, synthetic=synthetic)
    pool, heats = ThreadPoolExecutor(worker_count()), {}
    try:
        for name in sorted(experiments, key=lambda name: len(experiments[name].model.space)):
            with _noting_trouble(name, standings):
                heats[name] = begin(experiments[name])
        for name in list(heats):
            with _noting_trouble(name, standings):
                place = folder / FITS_FOLDER / name
                standings.add(_judged(heats.pop(name), place, seed, lambda p: fit(p, long=True)))
            show(standings)
    finally:
        warden.stopping.set()
        pool.shutdown(cancel_futures=True)
    return standings.troubles


def _judged(
    heat: _Heat, folder: Path, seed: int, fit_long: Callable[[Pairing], Result | str]
) -> Comparison:
    outcomes = {name: _outcome(future) for name, future in heat.outcomes.items()}
    results = {name: found for name, found in outcomes.items() if isinstance(found, Result)}
    failed = {name: found for name, found in outcomes.items() if isinstance(found, str)}
    if not results:
        raise EpiarenaError("; ".join(f"{name}: {why}" for name, why in failed.items()))
    experiment = heat.pairings[-1].experiment
    found = find_reference(heat.pairings, results, failed, heat.why_not_exact, fit_long)
    origin = provenance(experiment, "compare", list(outcomes), seed)
    comparison = assessed(
        Comparison(origin, folder, *found, heat.refused, failed), experiment.model, 1
    )
    with warning_instead(f"the report on {experiment.name} could not be written", Exception):
        publish(comparison, False, experiment)
    return comparison


def _outcome(future: Future[Result | str]) -> Result | str:
    error = future.exception()
    return future.result() if error is None else f"{type(error).__name__}: {error}"


@contextmanager
def _noting_trouble(study: str, standings: Standings) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        standings.troubles[study] = in_brief(error)
        tell(f"{study} is left out of the leaderboard: {standings.troubles[study]}")
