"""How kernels are compiled."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from epiarena.models.kernels.caching import caching_beside

Function = TypeVar("Function", bound=Callable[..., Any])

# Fusing a multiply with an add is the only liberty allowed: NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile on first use, without the interpreter lock, and cache on disk."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that creates no arrays, and so pays for no reference counts in its loops."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A small helper that is always merged into its caller, so that loops over it vectorise."""
    compiled = numba.njit(forceinline=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """A lean kernel for other kernels to call, and not for Python.

    It is quicker to compile, and is compiled once whatever constants its callers pass.
    """
    return _delegate(function, is_inlined=False)


def inlined_routine(function: Function) -> Function:
    """A routine that is always merged into its caller."""
    return _delegate(function, is_inlined=True)


def define(
    function: Any, signature_for: Callable[..., Any], generate: Callable[..., Any], *patterns: Any
) -> None:
    """Give `function` a meaning in kernels, for arguments whose types match one of `patterns`.

    `signature_for` takes those types, or declines them with None; `generate` emits the code.
    """

    def generic(template: Any, arguments: Any, keywords: Any) -> Any:
        return None if keywords else signature_for(*arguments)

    template = type("Template", (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(generate)


def compiled_for(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """numba's compiled form of a routine."""
    return function.compiled_for(argument_types)


def emit_call(context: Any, builder: Any, compiled: Any, arguments: Any) -> Any:
    context.add_linking_libs([compiled.library])
    return context.call_internal(builder, compiled.fndesc, compiled.signature, arguments)


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """A routine's code, left for its caller to optimise and to turn into machine code.

    numba would do both for every routine, and again at every level of calls above it.
    """

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _lower(function: Any, is_inlined: bool, argument_types: tuple[Any, ...]) -> Any:
    flags, target = Flags(), cpu_target.target_context
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.forceinline, flags.nrt = is_inlined, False
    flags.error_model, flags.fastmath = OPTIONS["error_model"], OPTIONS["fastmath"]
    library = _Unfinished(target.codegen(), function.__qualname__)
    with global_compiler_lock:
        return compile_extra(
            cpu_target.typing_context, target, function, argument_types, None, flags, {}, library
        )


def _delegate(function: Function, is_inlined: bool) -> Function:
    def signature_for(*arguments: Any) -> Any:
        compiled = compiled_for(function, tuple(map(types.unliteral, arguments)))
        return compiled.signature.return_type(*compiled.signature.args)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_call(context, builder, compiled_for(function, signature.args), arguments)

    vars(function)["compiled_for"] = cache(partial(_lower, function, is_inlined))
    define(function, signature_for, generate)
    return function


def _compile(function: Function, **options: Any) -> Function:
    with caching_beside(Path(inspect.getfile(function)).parent):
        return cast(Function, numba.njit(nogil=True, cache=True, **OPTIONS, **options)(function))
