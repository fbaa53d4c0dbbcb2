"""What the studies have in common."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any


def deferred(function: str) -> Callable[..., None]:
    """A study's `module:function`, imported when it is called, so that listing studies is quick."""

    def call(*arguments: Any) -> None:
        resolve_name(f"epiarena.experiments.{function}")(*arguments)

    return call


def reproducer(study: str, function: str) -> Callable[..., None]:
    """A `Study.reproduce` that hands its options to the deferred `function`, as a `Job`."""

    def reproduce(**options: Any) -> None:
        from epiarena.experiments.shared.job import Job

        deferred(function)(Job(study, **options))

    return reproduce
