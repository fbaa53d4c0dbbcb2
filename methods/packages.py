"""Other people's packages: whether the right version is there, and importing one quietly."""

from __future__ import annotations

import warnings
from functools import cache
from importlib import import_module, metadata
from typing import Any


def missing_package(name: str, version: str, *companions: str) -> str | None:
    """Why an optional package, or one that it needs, cannot be used; None if it can.

    Our adapters override private steps of these packages, so no other version will do.
    """
    found = _installed_version(name)
    if found not in (None, version):
        cause = f"{name} {found} is installed, and only {version} will do"
    elif absent := [each for each in (name, *companions) if not _installed_version(each)]:
        cause = f"the package {absent[0]} is not installed"
    else:
        return None
    return f"{cause}; run `pip install --no-deps {' '.join([f'{name}=={version}', *companions])}`"


def particles_missing() -> str | None:
    return missing_package("particles", "0.4")


@cache
def import_quietly(module: str) -> Any:
    """Without its notices to its own users, such as ArviZ 0.23's of its successor."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return import_module(module)


def _installed_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
