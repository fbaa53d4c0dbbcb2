"""Forecasts by several methods from several origins, with their quantiles and scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epiarena.forecasting.baseline import BASELINE
from epiarena.forecasting.origins import Origin
from epiarena.forecasting.projecting import AS_FITTED, Futures
from epiarena.forecasting.scoring import LEVELS, SCORES, quantiles_of, score
from epiarena.models.arrays import Floats
from epiarena.models.data import Data

_CASE = ["origin", "horizon", "series"]


@dataclass(frozen=True, eq=False)
class Projection:
    """One method's forecast from one origin."""

    method: str
    origin: Origin
    futures: Futures
    converged: bool = True
    cpu_seconds: float = 0.0
    """Those of the fit."""


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """A case is one series at one horizon from one origin. The baseline counts as a method."""

    experiment: str
    data: Data
    projections: Sequence[Projection]
    failed: Mapping[str, Mapping[str, str]]
    """The reason, by method and origin."""
    folder: Path | None = None

    @property
    def methods(self) -> list[str]:
        return sorted(dict.fromkeys(one.method for one in self.projections), key=BASELINE.__eq__)

    def samples(self, method: str, origin: str | None = None, scenario: str = AS_FITTED) -> Floats:
        """Simulated observations, (runs, horizons, series); by default from the last origin."""
        own = {one.origin.label: one for one in self.projections if one.method == method}
        return own[origin or list(own)[-1]].futures.samples[scenario]

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """A row for each method, scenario and case, and a column for each of the 23 levels."""
        tables = []
        for one in self.projections:
            for scenario, samples in one.futures.samples.items():
                found = quantiles_of(samples).reshape(len(LEVELS), -1).T
                table = self._cases(one).join(pd.DataFrame(found, columns=list(LEVELS)))
                table.insert(1, "scenario", scenario)
                tables.append(table.dropna(subset=list(LEVELS)))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each method and each case whose outcome is known. Scenarios are not scored."""
        tables = []
        for one in self.projections:
            observed = one.origin.observed.ravel()
            samples = one.futures.samples[AS_FITTED].reshape(-1, len(observed))
            if (known := ~np.isnan(observed + samples.sum(axis=0))).any():
                found = score(samples[:, known], observed[known])
                tables.append(self._cases(one)[known].assign(**found))
        columns = [*self._cases(self.projections[0]).columns, *SCORES]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)

    def table(self, by: str | None = None) -> pd.DataFrame:
        """Each method's mean scores, perhaps `by` "horizon", "origin", "variable" or "series".

        Only the cases that the baseline has too are counted, and `relative_wis` is the method's
        mean over the baseline's on the same cases.
        """
        baseline = self.scores[self.scores["method"] == BASELINE].set_index(_CASE)["wis"]
        shared = self.scores.join(baseline.rename("to_beat"), on=_CASE, how="inner")
        shared["method"] = pd.Categorical(shared["method"], self.methods)
        groups = shared.groupby(["method", by] if by else "method", observed=True)
        table = groups[[*SCORES, "to_beat"]].mean().astype(float)
        table.insert(2, "relative_wis", table["wis"] / table.pop("to_beat"))
        return table.assign(cases=groups.size())

    @property
    def notes(self) -> list[str]:
        """What a reader of the scores should know."""
        notes = []
        for method in self.methods:
            own = [one for one in self.projections if one.method == method]
            if unconverged := sum(not one.converged for one in own):
                notes.append(f"{method} did not converge at {unconverged} of {len(own)} origins.")
            warnings = dict.fromkeys(text for one in own for text in one.futures.warnings)
            notes += [f"{method}: {text}" for text in warnings]
        for method, reasons in self.failed.items():
            notes += [f"{method} failed at {label}: {text}" for label, text in reasons.items()]
        return notes

    def to_json(self) -> dict[str, Any]:
        overall = self.table().to_dict("index")
        by_horizon: dict[Any, Any] = self.table("horizon").to_dict("index")

        def described(method: str) -> dict[str, Any]:
            own = [one for one in self.projections if one.method == method]
            return {
                "scores": overall.get(method),
                "by_horizon": {at: row for (name, at), row in by_horizon.items() if name == method},
                "state": own[0].futures.state,
                "unconverged": [one.origin.label for one in own if not one.converged],
                "cpu_seconds": sum(one.cpu_seconds for one in own),
            }

        return {
            "experiment": self.experiment,
            "origins": list(dict.fromkeys(one.origin.label for one in self.projections)),
            "methods": {method: described(method) for method in self.methods},
            "failed": self.failed,
            "warnings": self.notes,
        }

    def __repr__(self) -> str:
        heading, table = self._overview()
        text = table.to_string(max_rows=40)
        return "\n".join([heading, text, *(f"Warning: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        heading, table = self._overview()
        notes = "".join(f"<p>Warning: {escape(note)}</p>" for note in self.notes)
        return f"<p><strong>{escape(heading)}</strong></p>{table.to_html(max_rows=40)}{notes}"

    def _overview(self) -> tuple[str, pd.DataFrame]:
        """The scores, or the forecasts themselves if there is nothing to score them by."""
        if len(table := self.table()):
            heading = f"Mean scores on {self.experiment}. Lower CRPS and WIS are better."
            return heading, table.round(2).rename_axis(None)
        own = self.quantiles[self.quantiles["method"] != BASELINE]
        index = ["method", *["scenario"] * (own["scenario"].nunique() > 1), "series", "time"]
        shown = {level: f"{level:.0%}" for level in (0.05, 0.5, 0.95)}
        table = own.set_index(index)[list(shown)].rename(columns=shown)
        return f"Forecasts for {self.experiment}, with no later data to score them by.", table

    def _cases(self, projection: Projection) -> pd.DataFrame:
        origin, columns = projection.origin, self.data.columns
        row, column = np.divmod(np.arange(origin.observed.size), len(columns))
        return pd.DataFrame(
            {
                "method": projection.method,
                "origin": origin.label,
                "horizon": row + 1,
                "time": np.array([self.data.calendar.label(time) for time in origin.targets])[row],
                "variable": np.array([cell.variable for cell in columns])[column],
                "series": np.array([cell.name for cell in columns])[column],
                "observed": origin.observed.ravel(),
            }
        )
