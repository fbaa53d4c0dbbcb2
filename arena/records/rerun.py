"""Repeating a past run exactly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from epiarena.comparing.compare import compare
from epiarena.comparing.outcome import Comparison
from epiarena.fitting.fit import fit
from epiarena.fitting.keeping import CHECKPOINTS_FOLDER, checkpoint_file
from epiarena.inputs.counts import require_counts
from epiarena.inputs.edits import edit_at, merged
from epiarena.inputs.experiment import Experiment
from epiarena.inputs.loading import Source, load
from epiarena.judging.reference import EXACT
from epiarena.methods.registry import all_methods
from epiarena.methods.result import Result
from epiarena.models.errors import InputError, listed
from epiarena.output.folders import OUTPUT_FOLDER, output_folder
from epiarena.output.printing import strict_json
from epiarena.records.provenance import provenance
from epiarena.records.publishing import track_or_warn
from epiarena.records.recalling import recalled
from epiarena.records.snapshot import Snapshot

FURTHER_FITS = "further fits"
"""Repeats and the points of a sweep. Only their scores are on record, so those are compared."""


@dataclass(frozen=True, repr=False)
class Rerun:
    comparison: Comparison
    """The new run."""
    matches: Mapping[str, bool]
    """By fit, whether its draws, weights and estimate are the recorded ones to the last bit."""
    changes: Sequence[str]
    """The versions that are not as they were."""

    @property
    def identical(self) -> bool:
        return all(self.matches.values())

    def __repr__(self) -> str:
        if self.identical:
            return f"The draws are identical: {', '.join(self.matches)}."
        different = ", ".join(name for name, same in self.matches.items() if not same)
        cause = f"Since then, {'; '.join(self.changes)}."
        if not self.changes:
            cause = "No version has changed: look to your own code, or another kind of processor."
        return f"The draws are NOT identical: {different}. {cause}"

    def _repr_html_(self) -> str:
        return f"<p><strong>{escape(repr(self))}</strong></p>{self.comparison._repr_html_()}"


def rerun(
    run: str | Path,
    experiment: Source | None = None,
    *,
    workers: int | None = None,
    out: str | Path | None = None,
    track: bool = True,
    resume: bool = False,
    scheduler: str | None = None,
) -> Rerun:
    """Repeat a fit or a comparison from its record, and see whether the draws are the same.

    `run` is an MLflow run's id, or an output folder. A fit that was limited by time does the work
    that it did then, however long that takes now. Python code is never stored, so `experiment`
    supplies any that the run had. The rest is as for `compare`.
    """
    require_counts(workers=workers)
    with recalled(run) as past:
        before, snapshot = past.comparison, Snapshot.load(past.comparison.folder)
        origin, seed = before.origin, before.origin["seed"]
        alone = origin["methods"][0] if origin["command"] == "fit" else past.child
        if alone not in origin["methods"] and alone not in all_methods():
            alone = None  # A long run that served as the reference is made by its comparison.
        methods = [alone] if alone else origin["methods"]
        _require_code(run, snapshot, methods, experiment)
        chosen = _restored(snapshot, origin, experiment)
        folder = output_folder(out or OUTPUT_FOLDER / "reruns" / past.label)
        if folder.samefile(before.folder):
            raise InputError("holds the run itself; give its repeat another folder", file=folder)
        if alone == EXACT and past.child:
            chosen = chosen.edited({"budget": None})  # In a comparison it has none.
        if alone:
            own = checkpoint_file(Path(), alone).as_posix()
            snapshot = replace(snapshot, clocks={own: snapshot.clocks.get(own, [])})
        if not (resume and (folder / CHECKPOINTS_FOLDER).exists()):
            snapshot.set_clocks(folder)

        options: dict[str, Any] = {"seed": seed, "workers": workers, "scheduler": scheduler}
        if alone:
            fit(chosen, alone, out=folder, resume=True, **options)
            after = Comparison.load(folder)
        else:
            after = compare(chosen, methods, out=folder, resume=True, track=False, **options)

    names = [alone] if alone else list({**before.results, **after.results})
    matches = {name: _same(before.results.get(name), after.results.get(name)) for name in names}
    if not alone and (before.sweep or int(origin["entries"].get("repeats") or 1) > 1):
        matches[FURTHER_FITS] = _untimed_scores(before) == _untimed_scores(after)
    now = provenance(chosen, "rerun", methods, seed)["versions"]
    changes = [
        f"{package} went from {then} to {now.get(package, 'nothing')}"
        for package, then in origin["versions"].items()
        if now.get(package) != then
    ]
    outcome = Rerun(after, matches, changes)
    if track:
        track_or_warn(after, {"rerun_of": past.label, "identical": str(outcome.identical).lower()})
    return outcome


def _require_code(
    run: str | Path, snapshot: Snapshot, methods: Sequence[str], given: Source | None
) -> None:
    if strangers := [name for name in methods if name not in all_methods()]:
        raise InputError(
            f"the method {listed(strangers)} is not installed, and code is never stored. In "
            f"Python, call epiarena.register_method(your_method), then epiarena.rerun({str(run)!r})"
        )
    if snapshot.python and given is None:
        places = listed(map(".".join, snapshot.python))
        raise InputError(
            f"this run's {places} was Python code, which is never stored. In "
            f"Python, build it as before and call epiarena.rerun({str(run)!r}, your_experiment)"
        )


def _restored(snapshot: Snapshot, origin: Mapping[str, Any], given: Source | None) -> Experiment:
    """The recorded experiment, with the Python objects of the given one put back."""
    edits: dict[str, Any] = {}
    if given is not None:
        if not snapshot.python:
            raise InputError("this run had no Python code, so its own experiment is used")
        entries = load(given).entries
        for place in snapshot.python:
            edits = merged(edits, edit_at(place, _entry(entries, place)))
    experiment = Experiment.read(snapshot.file, edits)
    if experiment.model.data.digest() != origin["data_sha256"]:
        raise InputError("the data are not those of the recorded run")
    experiment.study, experiment.synthetic = origin["study"], origin["synthetic"]
    return experiment


def _entry(entries: Any, place: Sequence[str]) -> Any:
    for key in place:
        if not isinstance(entries, Mapping) or key not in entries:
            raise InputError("was Python code, and the experiment given has none there", place)
        entries = entries[key]
    return entries


def _same(one: Result | None, other: Result | None) -> bool:
    def bits(result: Result) -> list[Any]:
        parts = (result.draws, result.log_weights, result.estimate)
        return [None if part is None else np.asarray(part, float).tobytes() for part in parts]

    return bits(one) == bits(other) if one and other else one is other


def _untimed_scores(comparison: Comparison) -> str:
    every = [*comparison.scores.values(), *(point.scores for point in comparison.sweep)]
    return strict_json([s and (s.simulations, s.ess, s.data_coverage, s.parameters) for s in every])
