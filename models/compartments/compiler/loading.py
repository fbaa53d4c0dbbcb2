"""Compiling generated source, by way of a file that is named for its content and cached."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import sys
from collections.abc import Sequence
from threading import Lock

from numba import types

from epiarena.models.compartments.simulators.calling import INDICES, NUMBERS, c_function
from epiarena.models.compartments.simulators.interpreter import interpreter_address
from epiarena.models.kernels.caching import cache_folder

_HEADER = """\
import math

import numpy as np

from epiarena.models.kernels.elementary import exp, log
from epiarena.models.kernels.packs import load, select, spread, store
from epiarena.models.kernels.pointers import shifted


def expressions(block, work, fixed, timed, links, clock, lanes):
"""
_ARGUMENTS = (types.int64, NUMBERS, NUMBERS, NUMBERS, INDICES, NUMBERS, types.int64)

_compiled: dict[str, int] = {}
_compiling = Lock()


def addresses(blocks: Sequence[Sequence[str]]) -> tuple[int, int]:
    """The addresses of the interpreter and of a function that runs any of `blocks`."""
    lines = []
    for number, block in enumerate(blocks):
        lines += [f"if block == {number}:", *(f"    {line}" for line in [*block, "return 0"])]
    source = _HEADER + "".join(f"    {line}\n" for line in [*lines, "return 0"])
    name = f"epiarena_model_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    with _compiling:
        if name not in _compiled:
            _compiled[name] = _compile(name, source)
        return interpreter_address(), _compiled[name]


def _compile(name: str, source: str) -> int:
    path = cache_folder() / "models" / f"{name}.py"
    # numba's cache goes by the file's time, so a sound file is left alone.
    if not path.exists() or path.read_bytes() != source.encode():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(source.encode())
        draft.replace(path)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return c_function(module.expressions, *_ARGUMENTS)
