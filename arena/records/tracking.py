"""Logging a finished comparison to MLflow: a parent run, and a child for each method.

It works from a `Comparison` and its folder alone, so it can be done at any later time.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np

from epiarena.comparing.outcome import RECORD_FILE, REPORT_FILE, SCORES_FILE, SWEEP_FILE, Comparison
from epiarena.judging.scores import Scores
from epiarena.methods.result import Result
from epiarena.methods.runtime.files import plain_json
from epiarena.output.folders import result_file
from epiarena.output.style import method_colour
from epiarena.records.logbook import Logbook, Measure, logbook
from epiarena.records.notes import comparison_note, failure_note, fit_note
from epiarena.records.snapshot import SNAPSHOT_FOLDER, table_hashes
from epiarena.records.views import COMPARISON_TAG, VIEW_TAG, compare_page, saved_view
from epiarena.reporting.page import FIGURES_FOLDER, method_figure

MOST_TRACE_STEPS = 200


def log_comparison(comparison: Comparison, tags: Mapping[str, str] | None = None) -> str:
    """Returns the parent run's id. A single fit is one run, with no parent."""
    with logbook(comparison.origin) as book:
        log = _Log(book, comparison, dict(tags or {}))
        if comparison.origin["command"] == "fit":
            [name] = comparison.results
            run = log.fit(name, {})
            log.shared_files(run)
            return run
        return log.parent()


class _Log:
    def __init__(self, book: Logbook, comparison: Comparison, tags: dict[str, str]) -> None:
        self.book, self.comparison, self.tags = book, comparison, tags
        self.findings = {finding.method: finding for finding in comparison.verdict.findings}
        book.inputs = table_hashes(comparison.folder) or book.inputs

    def parent(self) -> str:
        book, comparison, origin = self.book, self.comparison, self.comparison.origin
        seconds = sum(result.cost.wall_seconds for result in comparison.results.values())
        with book.run(f"compare {origin['experiment']}", self.tags, seconds) as run:
            marks = (
                (f"baselines/{name}/{score}", value, 0)
                for name, scores in comparison.baselines.items()
                for score, value in scores.overall().items()
            )
            facts = {"methods": ",".join(origin["methods"]), "reference": comparison.reference}
            book.record(run, facts | {"simulator": origin["simulator"]}, marks)
            self.shared_files(run)
            family = {"mlflow.parentRunId": run, COMPARISON_TAG: run}
            children = [self.fit(name, family) for name in comparison.results]
            for name, reason in comparison.failed.items():
                tags = self.tags | family | {"fit": name, "method": name, "verdict": "failed"}
                with book.run(name, tags, status="FAILED") as child:
                    book.record(child, {"method": name})
                    book.note(child, failure_note(name, reason))
            page, view = compare_page(book.experiment_id, children), saved_view(comparison, run)
            book.note(run, comparison_note(comparison, run, page))
            book.client.set_experiment_tag(book.experiment_id, VIEW_TAG, view)
        return run

    def fit(self, name: str, family: Mapping[str, str]) -> str:
        book, comparison = self.book, self.comparison
        result, finding = comparison.results[name], self.findings.get(name)
        tags = {"fit": name, "method": result.method, "target": str(result.target)}
        tags["verdict"] = finding.standing if finding else "reference"
        tags["mlflow.runColor"] = method_colour(name)
        with book.run(name, {**self.tags, **family, **tags}, result.cost.wall_seconds) as run:
            # MLflow's parallel coordinates open on the first three that differ, alphabetically.
            facts = {
                "method": name,
                "method_simulator": result.simulator,
                "method_target": str(result.target),
            }
            settings = {f"settings/{key}": value for key, value in result.settings.items()}
            places = comparison.table().loc[name, ["best_rank", "worst_rank"]]
            rank = [(str(kind), place, 0) for kind, place in places.items()]
            book.record(run, facts | settings, [*_measures(result, comparison.scores[name]), *rank])
            book.note(run, fit_note(name, result, finding, run))
            book.client.log_text(run, plain_json(dict(result.settings), indent=2), "settings.json")
            book.files(run, [result_file(comparison.folder, name), method_figure(comparison, name)])
        return run

    def shared_files(self, run: str) -> None:
        folder = self.comparison.folder
        self.book.files(
            run, [folder / name for name in (REPORT_FILE, RECORD_FILE, SCORES_FILE, SWEEP_FILE)]
        )
        self.book.files(run, sorted((folder / FIGURES_FOLDER).glob("*.png")), FIGURES_FOLDER)
        if (folder / SNAPSHOT_FOLDER).is_dir():
            self.book.client.log_artifacts(run, str(folder / SNAPSHOT_FOLDER), SNAPSHOT_FOLDER)


def _measures(result: Result, scores: Scores) -> Iterator[Measure]:
    """MLflow's charts are grouped by what comes before the last slash."""
    overall = scores.with_errors()
    yield from ((name, value, 0) for name, value in overall.items())
    others = asdict(result.cost) | {"converged": result.converged} | dict(result.diagnostics)
    yield from ((f"diagnostics/{n}", value, 0) for n, value in others.items() if n not in overall)
    for name, row in result.summary().filter(["mean", "sd", "estimate"]).iterrows():
        figures = {**row, **scores.parameters.get(str(name), {})}
        yield from ((f"parameters/{name}/{kind}", value, 0) for kind, value in figures.items())
    for name, trace in result.traces.items():
        by_step = np.atleast_2d(trace).mean(axis=0)
        steps = np.linspace(0, len(by_step) - 1, min(len(by_step), MOST_TRACE_STEPS)).astype(int)
        yield from ((f"trace/{name}", by_step[step], int(step)) for step in steps)
