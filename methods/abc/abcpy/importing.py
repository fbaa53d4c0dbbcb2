"""Importing ABCpy 0.6.3 beside current NumPy, and without the packages its samplers never use."""

from __future__ import annotations

import sys
from functools import cache
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from epiarena.methods.packages import import_quietly

_UNUSED = {"glmnet": {"LogitNet": None}, "ot": {}}
_REMOVED_FROM_NUMPY = {"float": float, "int": int, "product": np.prod}


@cache
def import_abcpy() -> Any:
    """Only ABCpy's own modules see the stand-ins; NumPy and `sys.modules` end as they began."""
    absent = [name for name in _UNUSED if name not in sys.modules and not find_spec(name)]
    sys.modules.update({name: _module(name, _UNUSED[name]) for name in absent})
    try:
        import_quietly("abcpy.inferences")
    finally:
        for name in absent:
            del sys.modules[name]
    older_numpy = _module("numpy", vars(np) | _REMOVED_FROM_NUMPY)
    for name, module in list(sys.modules.items()):
        if name.startswith("abcpy.") and "np" in vars(module):
            vars(module)["np"] = older_numpy
    return sys.modules["abcpy"]


def _module(name: str, contents: Any) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(contents)
    return module
