"""Every test runs in a folder of its own, with an MLflow store of its own."""

import os

import pytest
from hypothesis import HealthCheck, settings

# Idle BLAS threads spin, which starves tests that run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
if folder := os.environ.get("EPIARENA_DATA"):
    os.environ["EPIARENA_DATA"] = os.path.realpath(folder)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """The default output folder and store lie under the working directory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
