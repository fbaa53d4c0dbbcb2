"""Choosing methods and checking their settings, before any work is done."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiarena.inputs.experiment import Experiment
from epiarena.inputs.loading import Source, load
from epiarena.methods.method import Method
from epiarena.methods.registry import all_methods, find_method
from epiarena.methods.result import Result
from epiarena.methods.runtime.budget import Budget
from epiarena.methods.runtime.journal import Journal
from epiarena.models.errors import FitError, InputError, UnsuitableError, listed, located, unknown
from epiarena.output.progress import progress_bar

SYNTHETIC_WARNING = "The data are synthetic: they were simulated from a known truth."


@dataclass(frozen=True)
class Pairing:
    """A method, with the settings that an experiment gives it."""

    experiment: Experiment
    method: Method[Any]

    @property
    def settings(self) -> dict[str, Any]:
        shared = {"distance": self.experiment.entries["distance"]} if self._inherits else {}
        return shared | self._own_settings

    @property
    def budget(self) -> Budget | None:
        written = self.experiment.entries.get("budget")
        return None if written is None else Budget.read(written)

    def identity(self, seed: int) -> dict[str, str]:
        return self.method.identity(self.experiment.model, self.settings, seed, self.budget)

    def check_settings(self) -> Any:
        with self._locating():
            return self.method.settings.read(self.settings)

    def objection(self) -> str | None:
        """Why the method does not suit, or None. Bad settings raise an error instead."""
        settings = self.check_settings()
        with self._locating():
            return self.method.objection(self.experiment.model, settings)

    def require_suitable(self) -> None:
        if objection := self.objection():
            others = listed(_suitable(self.experiment), most=30)
            advice = f"Methods that do: {others}" if others else "Nor does any other method"
            cause = f"{self.method.name} does not suit: {objection.rstrip('.')}. {advice}."
            raise UnsuitableError(cause, file=self.experiment.file)

    def fit(self, seed: int, workers: int | None, journal: Journal | None = None) -> Result:
        with progress_bar(self.method.name) as progress:
            result = self.method.fit(
                self.experiment.model,
                self.settings,
                seed=seed,
                workers=workers,
                progress=progress,
                journal=journal,
                budget=self.budget,
            )
        require_numbers(result)
        if self.experiment.synthetic:
            return replace(result, warnings=(*result.warnings, SYNTHETIC_WARNING))
        return result

    @property
    def _own_settings(self) -> dict[str, Any]:
        return dict((self.experiment.entries.get("methods") or {}).get(self.method.name) or {})

    @property
    def _inherits(self) -> bool:
        wanted = "distance" in self.method.settings.model_fields.keys() - self._own_settings.keys()
        return wanted and self.experiment.entries.get("distance") is not None

    @contextmanager
    def _locating(self) -> Iterator[None]:
        with self.experiment.locating():
            try:
                yield
            except InputError as error:
                if self._inherits and error.place[:1] == ("distance",):
                    raise
                with located("methods", self.method.name):
                    raise


def pair(experiment: Experiment, method: str | Method[Any]) -> Pairing:
    return Pairing(experiment, find_method(method) if isinstance(method, str) else method)


def check_settings(experiment: Experiment, pairings: Sequence[Pairing] = ()) -> None:
    """Check the settings of every method that the experiment names, whether or not it will run."""
    for name in experiment.entries.get("methods") or {}:
        known = all_methods() | {pairing.method.name: pairing.method for pairing in pairings}
        if name not in known:
            with experiment.locating():
                raise InputError(unknown("method", name, known), ["methods", name])
        Pairing(experiment, known[name]).check_settings()


def choose(
    experiment: Experiment, methods: str | Sequence[str | Method[Any]] | None
) -> tuple[list[Pairing], dict[str, str]]:
    """The pairings to run, and why each other candidate was left out.

    A method that is asked for by name must suit. None means the default set, and "all" every one.
    """
    if methods is None or methods == "all":
        candidates = [m for m in all_methods().values() if methods or m.compared_by_default]
        pairings = [Pairing(experiment, method) for method in candidates]
        check_settings(experiment)
        refused = {p.method.name: reason for p in pairings if (reason := p.objection())}
        if len(refused) == len(pairings):
            reasons = "; ".join(f"{name}: {reason}" for name, reason in refused.items())
            raise UnsuitableError(f"no method suits ({reasons})", file=experiment.file)
        return [p for p in pairings if p.method.name not in refused], refused

    wanted = methods.replace(",", " ").split() if isinstance(methods, str) else methods
    if not wanted:
        raise InputError("name at least one method")
    pairings = list({p.method.name: p for p in (pair(experiment, m) for m in wanted)}.values())
    check_settings(experiment, pairings)
    for pairing in pairings:
        pairing.require_suitable()
    return pairings, {}


def choose_one(
    source: Source, method: str | Method[Any], settings: Mapping[str, Any] | None = None
) -> Pairing:
    """`settings` override the experiment's."""
    name = method if isinstance(method, str) else method.name
    [pairing], _ = choose(
        load(source, {"methods": {name: settings}} if settings else None), [method]
    )
    return pairing


def require_numbers(result: Result) -> None:
    if not (np.isfinite(result.points).all() and np.isfinite(result.weights).all()):
        raise FitError(f"{result.method} gave draws or weights that are not numbers")


def _suitable(experiment: Experiment) -> Iterator[str]:
    for name, method in all_methods().items():
        with suppress(InputError):
            if Pairing(experiment, method).objection() is None:
                yield name
