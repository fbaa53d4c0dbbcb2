"""Running a comparison's fits, each kept in a folder and each allowed to fail."""

from __future__ import annotations

import hashlib
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from epiarena.comparing.assessing import assess
from epiarena.comparing.outcome import Comparison
from epiarena.comparing.sweep import Planned, Point
from epiarena.fitting.keeping import checkpoint_file, fit_and_keep, journals
from epiarena.fitting.pairing import Pairing
from epiarena.judging.pooling import pooled
from epiarena.judging.scores import Scores
from epiarena.methods.result import Result
from epiarena.methods.run import Stream
from epiarena.methods.runtime.journal import Journal
from epiarena.models.errors import EpiarenaError
from epiarena.output.folders import file_name
from epiarena.output.progress import tell

FURTHER_FOLDER = "further"


def reference_seed(seed: int) -> int:
    """A long run shares no random numbers with the fits that it judges."""
    return Stream(seed).key("reference") % 2**31


@dataclass(frozen=True)
class Runner:
    folder: Path
    seed: int
    workers: int | None
    resume: bool

    def fit_each(self, pairings: Sequence[Pairing]) -> tuple[dict[str, Result], dict[str, str]]:
        """The results, and why each other fit failed. If all do, the last one's error is raised."""
        results: dict[str, Result] = {}
        failed: dict[str, str] = {}
        with journals(pairings, self.folder, self.seed, self.resume) as opened:
            for number, (pairing, journal) in enumerate(zip(pairings, opened, strict=True), 1):
                name = pairing.method.name
                outcome = self._attempt(pairing, journal, f"[{number}/{len(pairings)}] {name}")
                if isinstance(outcome, Result):
                    results[name] = outcome
                elif number == len(pairings) and not results:
                    raise outcome
                else:
                    failed[name] = _in_words(outcome)
        return results, failed

    def fit_long(self, pairing: Pairing) -> Result | str:
        return replace(self, seed=reference_seed(self.seed))._fit_one(pairing, pairing.method.name)

    def repeated(
        self, comparison: Comparison, pairings: Sequence[Pairing], seeds: list[int]
    ) -> Comparison:
        """The comparison with each method's scores pooled with those at further seeds."""
        scores, failed = dict(comparison.scores), dict(comparison.failed)
        for pairing in pairings:
            if seeds and (name := pairing.method.name) in scores:
                runs, failure = self._score_each(comparison, Planned({}, pairing, seeds, None))
                scores[name] = _pooled([scores[name], *runs], len(seeds) + 1, comparison)
                if failure:
                    failed[f"a repeat of {name}"] = failure
        return replace(comparison, scores=scores, failed=failed)

    def swept(self, comparison: Comparison, plan: Sequence[Planned]) -> Comparison:
        points = []
        for planned in plan:
            runs, failure = self._score_each(comparison, planned)
            scores = _pooled(runs, len(planned.seeds), comparison) if runs else None
            points.append(Point(planned.pairing.method.name, planned.values, scores, failure))
        return replace(comparison, sweep=points)

    def _score_each(
        self, comparison: Comparison, planned: Planned
    ) -> tuple[list[Scores], str | None]:
        """Only the scores stay in memory."""
        values, pairing, seeds, failure = planned
        runs = []
        for seed in () if failure else seeds:
            label = ", ".join(f"{axis} {value}" for axis, value in {**values, "seed": seed}.items())
            further = replace(self, folder=self.folder / FURTHER_FOLDER / _name(label), seed=seed)
            result = further._fit_one(pairing, f"{pairing.method.name} ({label})")
            if isinstance(result, str):
                failure = failure or result
                continue
            stream, model = Stream(seed).child("assessment"), pairing.experiment.model
            runs.append(assess(result, comparison.reference_result, model, stream, self.workers)[0])
        return runs, failure

    def _fit_one(self, pairing: Pairing, title: str) -> Result | str:
        begun = self.resume and checkpoint_file(self.folder, pairing.method.name).exists()
        with journals([pairing], self.folder, self.seed, begun) as [journal]:
            outcome = self._attempt(pairing, journal, title)
        return outcome if isinstance(outcome, Result) else _in_words(outcome)

    def _attempt(self, pairing: Pairing, journal: Journal, title: str) -> Result | Exception:
        was_done = journal.finished
        try:
            result = fit_and_keep(pairing, self.folder, self.seed, self.workers, journal)
        except Exception as error:
            if not isinstance(error, EpiarenaError):
                tell("".join(traceback.format_exception(error)))
            tell(f"{title} failed: {_in_words(error)}")
            return error
        seconds = result.cost.wall_seconds + result.cost.compile_seconds
        tell(f"{title} was already done" if was_done else f"{title} took {seconds:.1f} s")
        return result


def _pooled(runs: Sequence[Scores], attempts: int, comparison: Comparison) -> Scores:
    """A fit that failed counts as one that did not converge."""
    share = sum(run.converged_share or 0 for run in runs) / attempts
    return replace(pooled(runs, comparison.reference_result), converged_share=share)


def _name(label: str) -> str:
    return f"{file_name(label)}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"


def _in_words(error: Exception) -> str:
    return str(error) if isinstance(error, EpiarenaError) else f"{type(error).__name__}: {error}"
