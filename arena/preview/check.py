"""What was understood of an experiment, as text, JSON and a page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epiarena.fitting.pairing import Pairing, check_settings
from epiarena.inputs.counts import require_counts
from epiarena.inputs.experiment import Experiment
from epiarena.inputs.loading import Source, load
from epiarena.judging.predictions import RUNS, Prediction, predict
from epiarena.methods.registry import all_methods
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Stream
from epiarena.methods.runtime.files import write_atomically
from epiarena.models.errors import ModelError, listed
from epiarena.models.interface import Model
from epiarena.models.threads import using_workers
from epiarena.output.folders import output_folder
from epiarena.output.progress import progress_bar
from epiarena.preview.diagram import Diagram, diagram_of

PAGE_FILE = "check.html"

_LEAST_COVERAGE = 0.5
_MOST_LINES = 12


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    experiment: Experiment
    diagram: Diagram | None
    prior: Prediction | None
    """Data sets simulated from the prior, beside the real one."""
    suitable: Sequence[str]
    refused: Mapping[str, str]
    """Why each other method does not suit."""
    warnings: Sequence[str]

    @property
    def data(self) -> pd.DataFrame:
        """The data as every method sees them."""
        return self.experiment.model.data.to_frame()

    @property
    def priors(self) -> dict[str, str]:
        return {one.cell.name: str(one.prior) for one in self.experiment.model.space.parameters}

    def describe_data(self) -> str:
        data = self.experiment.model.data
        if not data.values.size:
            return "none"
        first, last = map(data.calendar.label, data.times[[0, -1]])
        missing = int(np.isnan(data.values).sum())
        return (
            f"{len(data.columns)} series at {len(data.times)} times from {first} to {last}, "
            f"with {missing or 'no'} value{'s' * (missing != 1)} missing"
        )

    def data_as_text(self) -> pd.DataFrame:
        data = self.experiment.model.data
        shown = self.data.map(lambda value: "missing" if np.isnan(value) else f"{value:.10g}")
        return shown.set_axis([data.calendar.label(time) for time in data.times])

    def to_json(self) -> dict[str, Any]:
        model = self.experiment.model
        return {
            "experiment": self.experiment.name,
            "simulator": model.simulator,
            "parameters": self.priors,
            "times": [model.data.calendar.label(time) for time in model.data.times],
            "data": self.data.to_dict("list"),
            "prior_coverage": self.prior and self.prior.coverage,
            "suitable": list(self.suitable),
            "refused": dict(self.refused),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        model, data = self.experiment.model, self.data_as_text()
        rows = data.to_string(max_rows=_MOST_LINES, max_cols=8).splitlines() if data.size else []
        sections = {
            f"{self.experiment.name} ({model.simulator})": (
                _first(self.diagram.lines()) if self.diagram else []
            ),
            "Fitted": _first([f"{name} ~ {prior}" for name, prior in self.priors.items()]),
            f"Data: {self.describe_data()}": rows,
            f"Methods that suit: {listed(self.suitable, most=40) or 'none'}": [
                f"not {name}: {reason}" for name, reason in self.refused.items()
            ],
            **{f"Warning: {warning}": [] for warning in self.warnings},
        }
        return "\n\n".join("\n  ".join([title, *lines]) for title, lines in sections.items())

    def _repr_html_(self) -> str:
        from epiarena.preview.page import render

        return render(self, whole=False)


def check(
    experiment: Source, *, seed: int = 0, workers: int | None = None, out: str | Path | None = None
) -> Check:
    """The model, the data as read, simulations from the prior, and the methods that suit.

    With `out`, they are also written as a page in that folder.
    """
    require_counts(seed=seed, workers=workers)
    chosen = load(experiment)
    check_settings(chosen)
    folder = out and output_folder(out)
    with using_workers(workers), progress_bar("checking"):
        objections = {n: Pairing(chosen, method).objection() for n, method in all_methods().items()}
        prior, warnings = _simulate_prior(chosen.model, Stream(seed))
    suitable = sorted(name for name, objection in objections.items() if not objection)
    refused = {name: objection for name, objection in sorted(objections.items()) if objection}
    found = Check(chosen, diagram_of(chosen), prior, suitable, refused, warnings)
    if folder:
        from epiarena.preview.page import render

        write_atomically(folder / PAGE_FILE, render(found, whole=True))
    return found


def _simulate_prior(model: Model, stream: Stream) -> tuple[Prediction | None, list[str]]:
    draws = model.space.sample(stream.rng("prior"), RUNS)[None]
    prior = Result(Target.HEURISTIC, model.space.names, draws, simulator=model.simulator)
    try:
        prediction = predict(model, prior, stream)
    except ModelError as error:
        return None, [f"A simulation from the prior failed, and so would a fit: {error}"]
    if prediction and prediction.coverage < _LEAST_COVERAGE:
        return prediction, [
            f"Only {prediction.coverage:.0%} of the data lie within the central 90% of the prior's "
            "simulations. Check the priors, the starting counts and the unit of time."
        ]
    return prediction, []


def _first(lines: list[str], most: int = 30) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"and {len(lines) - most} more"]
