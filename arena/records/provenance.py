"""What every stored run says of where it came from."""

from __future__ import annotations

import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from epiarena.inputs.experiment import Experiment
from epiarena.output.printing import strict_json

_PACKAGES = ("epiarena", "numpy", "scipy", "numba", "arviz", "emcee", "particles", "abcpy")


def provenance(
    experiment: Experiment, command: str, methods: Sequence[str], seed: int
) -> dict[str, Any]:
    """Enough to tell what was run, and to run it again."""
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    file = None if experiment.study else experiment.file
    return {
        "command": command,
        "experiment": experiment.name,
        "study": experiment.study,
        "synthetic": experiment.synthetic,
        "file": file and str(file.absolute()),
        "entries": json.loads(strict_json(experiment.entries)),
        "methods": list(methods),
        "seed": seed,
        "simulator": experiment.model.simulator,
        "data_sha256": experiment.model.data.digest(),
        "versions": versions,
    }
