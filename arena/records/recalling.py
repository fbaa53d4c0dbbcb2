"""Getting a past run back from MLflow, and drawing its report again."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from epiarena.comparing.outcome import RECORD_FILE, Comparison
from epiarena.models.errors import EpiarenaError, InputError
from epiarena.output.folders import OUTPUT_FOLDER, file_name, output_folder, result_file
from epiarena.output.progress import in_brief
from epiarena.records.snapshot import SNAPSHOT_FOLDER
from epiarena.records.store import Store
from epiarena.records.views import COMPARISON_TAG

if TYPE_CHECKING:
    from mlflow import MlflowClient


@dataclass(frozen=True)
class Recalled:
    comparison: Comparison
    label: str
    """The run's id, or the name of its folder."""
    child: str | None = None
    """The fit that was asked for, if it was one of a comparison's."""


@contextmanager
def recalled(run: str | Path) -> Iterator[Recalled]:
    """`run` is an MLflow run's id, whose files last as long as the block, or an output folder."""
    if Path(run).is_dir():
        yield Recalled(Comparison.load(run), file_name(Path(run).resolve().name))
        return
    if not re.fullmatch(r"[0-9a-f]{32}", str(run)):
        raise InputError(f"'{run}' is neither a folder nor a run's id, of 32 digits and letters")
    with tempfile.TemporaryDirectory() as scratch:
        child = _download(str(run), Path(scratch))
        yield Recalled(Comparison.load(scratch), str(run), child)


def report(run: str | Path, *, out: str | Path | None = None) -> Comparison:
    """Draw the report of a past run again, from the MLflow store alone and with no fitting.

    `run` is the id of a fit, of a comparison or of one of its children; or an output folder. `out`
    gets the report and the results, and is then an output folder like any other.
    """
    from epiarena.reporting.page import write_report

    with recalled(run) as past:
        source = past.comparison.folder
        default = source if Path(run).is_dir() else OUTPUT_FOLDER / "reports" / past.label
        comparison = replace(past.comparison, folder=output_folder(out or default))
        if not comparison.folder.samefile(source):
            for name in comparison.results:
                shutil.copy(result_file(source, name), comparison.folder)
            if (source / SNAPSHOT_FOLDER).exists():
                kept = comparison.folder / SNAPSHOT_FOLDER
                shutil.copytree(source / SNAPSHOT_FOLDER, kept, dirs_exist_ok=True)
            comparison.save()
    write_report(comparison)
    return comparison


def _download(run_id: str, folder: Path) -> str | None:
    store = Store.current()
    advice = "go to the folder that it was made in, or set MLFLOW_TRACKING_URI"
    if store.database and not store.database.exists():
        raise InputError(f"there is no MLflow store at {store.database}; {advice}")
    try:
        return _fetch(store.client(), run_id, folder)
    except EpiarenaError:
        raise
    except Exception as error:  # MLflow lets through those of every store that it can use.
        if getattr(error, "error_code", "") == "RESOURCE_DOES_NOT_EXIST" and run_id in str(error):
            raise InputError(f"the MLflow store has no run {run_id}; {advice}") from None
        raise EpiarenaError(f"reading from MLflow failed: {in_brief(error)}") from error


def _fetch(client: MlflowClient, run_id: str, folder: Path) -> str | None:
    """Put the run's comparison together again. If the run is a child, return its name."""
    from mlflow.entities import ViewType

    run = client.get_run(run_id)
    parent = run.data.tags.get(COMPARISON_TAG, run_id)
    kept = {file.path for file in client.list_artifacts(parent)}
    if RECORD_FILE not in kept:
        raise InputError(f"run {run_id} has no {RECORD_FILE}, so it is not a fit or a comparison")
    for name in kept & {RECORD_FILE, SNAPSHOT_FOLDER}:
        client.download_artifacts(parent, name, str(folder))
    family = f"tags.{COMPARISON_TAG} = '{parent}'"
    children = client.search_runs([run.info.experiment_id], family, ViewType.ALL)
    for holder in {parent, *(child.info.run_id for child in children)}:
        for file in client.list_artifacts(holder):
            if file.path.endswith(".nc"):
                client.download_artifacts(holder, file.path, str(folder))
    return None if parent == run_id else str(run.data.tags["fit"])
