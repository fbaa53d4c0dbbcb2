"""Writing MLflow runs, each with the tags, parameters and inputs that all of ours share."""

from __future__ import annotations

import json
import math
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from epiarena.methods.runtime.files import plain_json
from epiarena.records.store import Store

LONGEST_VALUE = 250
LONGEST_NOTE = 5000

Measure = tuple[str, Any, int]
"""A metric's name, value and step."""


@contextmanager
def logbook(origin: Mapping[str, Any]) -> Iterator[Logbook]:
    """The current store, held for writing. `origin` is what `provenance` gives."""
    store = Store.current()
    with store.writing():
        yield Logbook(store, origin)


class Logbook:
    def __init__(self, store: Store, origin: Mapping[str, Any]) -> None:
        self.client, self.origin = store.client(), origin
        self.experiment_id = self._experiment(origin["experiment"], store.artifact_location())
        self.inputs = {"observations": origin["data_sha256"]}
        """The SHA-256 of each table, by name."""

    @contextmanager
    def run(
        self, name: str, tags: Mapping[str, str], seconds: float = 0, status: str = "FINISHED"
    ) -> Iterator[str]:
        """The id of a new run, whose duration is that of the work and not of logging it."""
        command = self.origin["command"]
        shared = {f"version/{package}": found for package, found in self.origin["versions"].items()}
        shared |= {"command": command, "mlflow.source.name": f"epiarena {command}"}
        now = int(1000 * time.time())
        began = now - round(1000 * seconds)
        run = self.client.create_run(self.experiment_id, began, {**shared, **tags}, name)
        try:
            self._log_inputs(run.info.run_id)
            yield run.info.run_id
        except BaseException:
            status = "FAILED"
            raise
        finally:
            self.client.set_terminated(run.info.run_id, status, now)

    def record(self, run: str, facts: Mapping[str, Any], measures: Iterable[Measure] = ()) -> None:
        """Facts become MLflow's parameters."""
        from mlflow.entities import Metric, Param

        shared = {key: self.origin[key] for key in ("seed", "synthetic", "data_sha256")}
        params = [Param(_key(key), _value(value)) for key, value in {**shared, **facts}.items()]
        measures = list(measures)
        now, keys = int(1000 * time.time()), _distinct_keys([name for name, _, _ in measures])
        # MLflow would store an infinity as a large finite number.
        metrics = [
            Metric(keys[name], float(value), now, step)
            for name, value, step in measures
            if isinstance(value, Real | np.bool_) and math.isfinite(value)
        ]
        self.client.log_batch(run, metrics, params, synchronous=True)

    def note(self, run: str, markdown: str) -> None:
        """MLflow shows it as the run's description."""
        self.client.set_tag(run, "mlflow.note.content", markdown[:LONGEST_NOTE])

    def files(self, run: str, paths: Iterable[Path], folder: str | None = None) -> None:
        """Any that do not exist are passed over."""
        for path in filter(Path.is_file, paths):
            self.client.log_artifact(run, str(path), folder)

    def _log_inputs(self, run: str) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag

        tags = [InputTag("mlflow.data.context", "input")]
        datasets = (
            Dataset(name[-LONGEST_VALUE:], digest[:16], "local", json.dumps({"uri": name}))
            for name, digest in self.inputs.items()
        )
        self.client.log_inputs(run, [DatasetInput(dataset, tags) for dataset in datasets])

    def _experiment(self, name: str, location: str | None) -> str:
        from mlflow.exceptions import MlflowException

        if (found := self.client.get_experiment_by_name(name)) is None:
            # The tag marks it as one of runs and charts, not of a language model's traces.
            kind = {"mlflow.experimentKind": "custom_model_development"}
            try:
                return str(self.client.create_experiment(name, location, kind))
            except MlflowException:  # No lock guards a server, so another run may have just won.
                if (found := self.client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return str(found.experiment_id)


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
