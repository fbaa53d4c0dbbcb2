"""Finding methods by name."""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

import epiarena.methods
from epiarena.methods.method import Method
from epiarena.models.errors import InputError, unknown


def all_methods() -> dict[str, Method[Any]]:
    return dict(_registered())


def find_method(name: str) -> Method[Any]:
    if name not in _registered():
        raise InputError(unknown("method", name, _registered()))
    return _registered()[name]


def register_method(method: Method[Any]) -> None:
    """Make a method of your own available by its name."""
    _registered()[method.name] = method


@cache
def _registered() -> dict[str, Method[Any]]:
    """The `METHODS` of each family's folder, then those of other installed packages."""
    found = pkgutil.iter_modules(epiarena.methods.__path__, "epiarena.methods.")
    families = [import_module(module.name) for module in found if module.ispkg]
    methods = [method for family in families for method in getattr(family, "METHODS", ())]
    methods += [entry.load() for entry in entry_points(group="epiarena.methods")]
    return {method.name: method for method in methods}
