"""Quantiles as a hubverse hub takes them, following the conventions of CDC's FluSight."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from pydantic import Field

from epiarena.forecasting.scoring import LEVELS
from epiarena.methods.runtime.files import write_atomically
from epiarena.models.data import Cell, Data
from epiarena.models.errors import InputError, unknown
from epiarena.models.schema import Section

if TYPE_CHECKING:
    from epiarena.forecasting.outcome import Forecast

_LONGEST_NAME = 14


class HubSection(Section):
    """What a forecast hub calls things."""

    team: str = Field("epiarena", pattern=rf"^[A-Za-z0-9_]{{1,{_LONGEST_NAME}}}$")
    targets: dict[str, str] | None = None
    """The hub's name for each observation to send. By default all go, under their own names."""
    location: str = "all"
    """That of a series which no stratum splits."""
    drop_suffix: str = ""
    """Taken off the end of each stratum's label to make its location."""

    def check(self, data: Data) -> None:
        known = dict.fromkeys(cell.variable for cell in data.columns)
        for name in self.targets or ():
            if name not in known:
                raise InputError(unknown("observation", name, known), ["targets", name])

    def location_of(self, cell: Cell) -> str:
        labels = (label.removesuffix(self.drop_suffix) for _, label in cell.labels)
        return ",".join(labels) or self.location


def write_submissions(forecast: Forecast, hub: HubSection, folder: Path) -> None:
    """A file for each method and origin. A hub takes no scenarios.

    FluSight's reference date ends the first week with no data, which makes that week horizon 0.
    """
    columns = forecast.data.columns
    targets = hub.targets or {cell.variable: cell.variable for cell in columns}
    locations = {cell.name: hub.location_of(cell) for cell in columns}
    table = forecast.quantiles
    sent = table[(table["scenario"] == "") & table["variable"].isin(targets)]
    for one in forecast.projections:
        own = sent[(sent["method"] == one.method) & (sent["origin"] == one.origin.label)]
        long = own.melt(["variable", "horizon", "time", "series"], list(LEVELS), "level")
        long = long.sort_values(["series", "horizon"], kind="stable")
        reference = forecast.data.calendar.label(one.origin.targets[0])
        submission = pd.DataFrame(
            {
                "reference_date": reference,
                "target": long["variable"].map(targets),
                "horizon": long["horizon"] - 1,
                "target_end_date": long["time"],
                "location": long["series"].map(locations),
                "output_type": "quantile",
                "output_type_id": long["level"],
                "value": long["value"],
            }
        )
        model = f"{hub.team}-{re.sub(r'[^A-Za-z0-9]', '_', one.method)[:_LONGEST_NAME]}"
        file = folder / model / f"{reference.replace(':', '')}-{model}.csv"
        write_atomically(file, submission.to_csv(index=False, float_format="%.12g"))
