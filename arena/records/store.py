"""Where MLflow keeps its runs, and its web interface."""

from __future__ import annotations

import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from epiarena.models.errors import EpiarenaError, InputError
from epiarena.output.folders import OUTPUT_FOLDER, output_folder
from epiarena.records.views import latest_page

if TYPE_CHECKING:
    from mlflow import MlflowClient

HOST = "127.0.0.1"
SECONDS_TO_START = 120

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


def ui(port: int = 5000, *, browser: bool = True) -> None:
    """Serve MLflow's web interface to this machine alone, until interrupted."""
    store = Store.current()
    if store.is_server:
        _announce(store.uri, browser)
        return
    _require_free(port)
    with store.writing():
        page = latest_page(store.client())
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store.uri]
    command += ["--host", HOST, "--port", str(port), "--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", store.artifact_location() or "mlruns"]
    server = subprocess.Popen(command)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _wait_for(server, port)
        _announce(f"http://{HOST}:{port}/{page}", browser)
        server.wait()
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGTERM, before)
        server.terminate()
        server.wait()


def _announce(address: str, browser: bool) -> None:
    print(f"MLflow is at {address}", flush=True)
    if browser:
        webbrowser.open(address)


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(f"port {port} cannot be used ({error.strerror}); try --port") from None


def _wait_for(server: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + SECONDS_TO_START
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                return
        time.sleep(0.2)
    raise EpiarenaError("MLflow's server did not start; its own messages are above")
