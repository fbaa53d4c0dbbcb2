"""The command line. Each module of `commands/` is one command."""

from __future__ import annotations

import atexit
import gc
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from epiarena.cli import commands
from epiarena.cli.wrapping import for_typer
from epiarena.models.errors import EpiarenaError, InputError, ModelError

BAD_INPUT, FAILURE = 2, 1


def application() -> typer.Typer:
    app = typer.Typer(
        help="Write an epidemic model once, fit it with every method, and see which to trust.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{module.name}").command
        app.command(module.name)(for_typer(command))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command as the shell would, and exit with its status."""
    # Idle BLAS threads spin, and the workers that we start ourselves need the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and compilation make millions of lasting objects, which each collection walks again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        application()(arguments, prog_name="epiarena")
    except (EpiarenaError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError | ModelError) else FAILURE)
