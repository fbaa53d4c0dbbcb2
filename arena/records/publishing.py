"""From finished fits to a folder and MLflow. Nothing that goes wrong here costs a fit."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from pathlib import Path

from epiarena.comparing.outcome import RECORD_FILE, Comparison
from epiarena.fitting.keeping import CHECKPOINTS_FOLDER
from epiarena.inputs.experiment import Experiment
from epiarena.models.errors import EpiarenaError, InputError
from epiarena.output.progress import in_brief, tell, tracking, warning_instead, writing
from epiarena.records.snapshot import Snapshot


def publish(
    comparison: Comparison, track: bool, experiment: Experiment, *variants: Experiment
) -> None:
    from epiarena.reporting.page import write_report

    with writing("report"):
        comparison.save()
        write_report(comparison)
    with warning_instead("the inputs could not be kept for a rerun", Exception):
        Snapshot.save(experiment, comparison.folder, variants)
    if track:
        track_or_warn(comparison)


def track_or_warn(comparison: Comparison, tags: Mapping[str, str] | None = None) -> None:
    from epiarena.records.tracking import log_comparison

    advice = f"To try again: epiarena log {shlex.quote(str(comparison.folder))}"
    with tracking(comparison.folder, advice):
        tell(f"Logged to MLflow as run {log_comparison(comparison, tags)}")


def log(folder: str | Path) -> str:
    """Log the folder of an earlier `fit` or `compare` to MLflow, and return the run's id."""
    from epiarena.records.tracking import log_comparison

    saved = (Path(folder) / RECORD_FILE).exists() and any(Path(folder).glob("*.nc"))
    if (Path(folder) / CHECKPOINTS_FOLDER).is_dir() and not saved:
        raise InputError("is unfinished; run its command again with --resume", file=folder)
    comparison = Comparison.load(folder)
    try:
        return log_comparison(comparison)
    except EpiarenaError:
        raise
    except Exception as error:  # MLflow lets through those of every store that it can use.
        raise EpiarenaError(f"logging to MLflow failed: {in_brief(error)}") from error
