"""Serving MLflow's web interface."""

from __future__ import annotations

import signal
import socket
import subprocess
import sys
import time
import webbrowser

from epiarena.models.errors import EpiarenaError, InputError
from epiarena.records.store import Store
from epiarena.records.views import latest_page

HOST = "127.0.0.1"
SECONDS_TO_START = 120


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
