"""Logging a finished comparison to MLflow: a parent run, and a child for each method.

It works from a `Comparison` and its folder alone, so it can be done at any later time.
"""

from __future__ import annotations

import math
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epiarena.comparison import RECORD_FILE, SCORES_FILE, Comparison, result_file
from epiarena.methods.files import plain_json
from epiarena.methods.result import Result
from epiarena.report.page import FIGURES_FOLDER, method_figure
from epiarena.scores import Scores
from epiarena.store import Store

if TYPE_CHECKING:
    from mlflow import MlflowClient

MOST_TRACE_STEPS = 200
LONGEST_VALUE = 250
LONGEST_NOTE = 5000

Measure = tuple[str, Any, int]
"""A metric's name, value and step."""


def log_comparison(comparison: Comparison) -> str:
    """Returns the parent run's id. A single fit is one run, with no parent."""
    store = Store.current()
    with store.writing():
        log = _Log(store.client(), comparison, store.artifact_location())
        if comparison.origin["command"] == "fit":
            [method] = comparison.results
            run_id = log.method(method, parent=None)
            log.shared_files(run_id)
            return run_id
        return log.parent()


class _Log:
    def __init__(self, client: MlflowClient, comparison: Comparison, location: str | None) -> None:
        self.client, self.comparison, self.origin = client, comparison, comparison.origin
        self.findings = {finding.method: finding for finding in comparison.verdict.findings}
        self.experiment_id = _experiment_id(client, self.origin["experiment"], location)

    def parent(self) -> str:
        comparison = self.comparison
        title = f"compare {self.origin['experiment']}"
        seconds = sum(result.cost.wall_seconds for result in comparison.results.values())
        with self._run(title, str(comparison.verdict), {}, seconds) as run:
            marks = [
                (f"{name}/{score}", value, 0)
                for name, scores in comparison.baselines.items()
                for score, value in scores.overall().items()
            ]
            methods = ",".join(self.origin["methods"])
            self._record(run, {"methods": methods, "reference": comparison.reference}, marks)
            self.shared_files(run)
            for name in comparison.results:
                self.method(name, run)
            for name, reason in comparison.failed.items():
                with self._run(name, reason, {"mlflow.parentRunId": run}, 0, "FAILED") as child:
                    self._record(child, {"method": name}, [])
        return run

    def method(self, name: str, parent: str | None) -> str:
        result, finding = self.comparison.results[name], self.findings.get(name)
        tags = {"method": name, "target": str(result.target)}
        tags["verdict"] = finding.standing if finding else "reference"
        tags |= {"mlflow.parentRunId": parent} if parent else {}
        note = "\n\n".join([f"{name} {finding.text}" if finding else "", *result.warnings])
        with self._run(name, note.strip(), tags, result.cost.wall_seconds) as run:
            facts = {"method": name, "target": str(result.target), "simulator": result.simulator}
            settings = {f"settings/{key}": value for key, value in result.settings.items()}
            self._record(
                run, facts | settings, list(_measures(result, self.comparison.scores[name]))
            )
            self.client.log_text(run, plain_json(dict(result.settings), indent=2), "settings.json")
            self._file(run, result_file(self.comparison.folder, name))
            self._file(run, method_figure(self.comparison, name))
        return run

    def shared_files(self, run: str) -> None:
        folder = self.comparison.folder
        for path in (self.comparison.report, folder / RECORD_FILE, folder / SCORES_FILE):
            self._file(run, path)
        for path in sorted((folder / FIGURES_FOLDER).glob("*.png")):
            self._file(run, path, FIGURES_FOLDER)

    @contextmanager
    def _run(
        self,
        name: str,
        note: str,
        tags: Mapping[str, str],
        seconds: float,
        status: str = "FINISHED",
    ) -> Iterator[str]:
        """A run whose duration is that of the work, not of logging it."""
        shared = {f"version/{package}": found for package, found in self.origin["versions"].items()}
        shared |= {"command": self.origin["command"], "mlflow.note.content": note[:LONGEST_NOTE]}
        shared["mlflow.source.name"] = f"epiarena {self.origin['command']}"
        now = int(1000 * time.time())
        began = now - round(1000 * seconds)
        run = self.client.create_run(self.experiment_id, began, {**shared, **tags}, name)
        try:
            yield run.info.run_id
        except BaseException:
            status = "FAILED"
            raise
        finally:
            self.client.set_terminated(run.info.run_id, status, now)

    def _record(self, run: str, facts: Mapping[str, Any], measures: list[Measure]) -> None:
        from mlflow.entities import Metric, Param

        shared = {
            key: self.origin[key] for key in ("seed", "simulator", "synthetic", "data_sha256")
        }
        params = [Param(_key(key), _value(value)) for key, value in {**shared, **facts}.items()]
        now, keys = int(1000 * time.time()), _distinct_keys([name for name, _, _ in measures])
        # MLflow would store an infinity as a large finite number.
        metrics = [
            Metric(keys[name], float(value), now, step)
            for name, value, step in measures
            if isinstance(value, Real | np.bool_) and math.isfinite(value)
        ]
        self.client.log_batch(run, metrics, params, synchronous=True)

    def _file(self, run: str, path: Path, folder: str | None = None) -> None:
        if path.exists():
            self.client.log_artifact(run, str(path), folder)


def _experiment_id(client: MlflowClient, name: str, location: str | None) -> str:
    found = client.get_experiment_by_name(name)
    if found is None:
        # The tag marks it as one of runs and charts, not of a language model's traces.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        return str(client.create_experiment(name, location, kind))
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return str(found.experiment_id)


def _measures(result: Result, scores: Scores) -> Iterator[Measure]:
    overall = scores.overall() | asdict(result.cost) | {"converged": result.converged}
    yield from ((name, value, 0) for name, value in overall.items())
    yield from ((f"diagnostics/{name}", value, 0) for name, value in result.diagnostics.items())
    for name, row in result.summary().filter(["mean", "sd", "estimate"]).iterrows():
        figures = {**row, **scores.parameters.get(str(name), {})}
        yield from ((f"parameters/{name}/{kind}", value, 0) for kind, value in figures.items())
    for name, trace in result.traces.items():
        by_step = np.atleast_2d(trace).mean(axis=0)
        steps = np.linspace(0, len(by_step) - 1, min(len(by_step), MOST_TRACE_STEPS)).astype(int)
        yield from ((f"trace/{name}", by_step[step], int(step)) for step in steps)


def _key(name: str) -> str:
    """MLflow takes few characters in a name: `rho[80+]` becomes `rho.80_`."""
    name = re.sub(r"[^\w./-]", "_", name.replace("[", ".").replace("]", ""))
    return re.sub(r"(?<=/)[./]", "_", name)[:240].rstrip("/")


def _distinct_keys(names: list[str]) -> dict[str, str]:
    names_by_key: dict[str, str] = {}
    for name in dict.fromkeys(names):
        key = _key(name)
        names_by_key[f"{key}-{len(names_by_key)}" if key in names_by_key else key] = name
    return {name: key for key, name in names_by_key.items()}


def _value(value: Any) -> str:
    text = value if isinstance(value, str) else plain_json(value)
    return text if len(text) <= LONGEST_VALUE else "(see the artifacts)"
