"""Where MLflow keeps its runs."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from epiarena.output.folders import OUTPUT_FOLDER, output_folder

if TYPE_CHECKING:
    from mlflow import MlflowClient

_SQLITE = "sqlite:///"
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    # MLflow's own retries would wait minutes for a server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
}


@dataclass(frozen=True)
class Store:
    uri: str

    @staticmethod
    def current() -> Store:
        """`MLFLOW_TRACKING_URI`, or else a SQLite file in the output folder."""
        for name, value in _DEFAULTS.items():
            os.environ.setdefault(name, value)
        if uri := os.environ.get("MLFLOW_TRACKING_URI"):
            return Store(uri)
        return Store(f"{_SQLITE}{output_folder(OUTPUT_FOLDER).absolute().as_posix()}/mlflow.db")

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    @property
    def database(self) -> Path | None:
        if not self.uri.startswith(_SQLITE):
            return None
        return Path(self.uri.removeprefix(_SQLITE).partition("?")[0]).absolute()

    def artifact_location(self) -> str | None:
        """Beside a SQLite file. Any other store has a default of its own."""
        return (self.database.parent / "mlflow-artifacts").as_uri() if self.database else None

    def writing(self) -> AbstractContextManager[Any]:
        """SQLite takes one writer at a time, and two that both create its tables corrupt it."""
        if self.database is None:
            return nullcontext()
        output_folder(self.database.parent)
        return FileLock(f"{self.database}.lock", timeout=300)

    def client(self) -> MlflowClient:
        from mlflow import MlflowClient

        file = self.database
        is_new = file and not (file.exists() and file.stat().st_size)
        try:
            return MlflowClient(self.uri)
        except BaseException:
            # Cut short by Ctrl-C or a full disk, it leaves tables that it would never accept.
            if file and is_new and file.exists():
                os.truncate(file, 0)
            raise
