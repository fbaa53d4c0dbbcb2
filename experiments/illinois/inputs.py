"""Tidy tables from the Cobey lab's files, at pinned commits of github.com/cobeylab/covid_IL.

Deaths: Illinois Department of Public Health, compiled by the lab. Populations: US Census Bureau,
July 2018. Contacts: Prem, Cook and Jit (2017), regrouped by the lab. Under-reporting: the lab,
after Weinberger et al. (2020).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import epiarena

REGIONS = ("1", "2", "3")
AGES = ("0-9", "10-19", "20-29", "30-39", "40-49", "50-59", "60-69", "70-79", "80+")
SETTINGS = ("home", "work", "school", "other")

_APRIL = "853d482964466924258870d9df301f211ad5b6cf"
_NOVEMBER = "71f6db06dcee97531c5d86c896bb4396cd8db854"
_FILES = {
    "contacts": (
        _APRIL,
        "Data/formatted_contacts_IL.RData",
        "64dd49f267e049f5563ee31df7abcb4833bb75f18730c3c639168eef4ee7989f",
    ),
    "unreported": (
        _APRIL,
        "Data/frac_underreported.csv",
        "93d5c094301608dc842ae7316312ad58e9498f0529e3198a1e45ca12d9dde06f",
    ),
    "population 1": (
        _APRIL,
        "Data/IL_population_EMS_regions_1-2.icsv.csv",
        "51f7f558a81b47bfdbd0509699f88c7761336a3897c20a20ab445fb9aef892bf",
    ),
    "population 2": (
        _APRIL,
        "Data/IL_population_EMS_regions_3-6.csv",
        "223b66ab61b6d6a603994a7effdb1f162980e1d0833fee702ed611a1fbecd55e",
    ),
    "population 3": (
        _APRIL,
        "Data/IL_population_EMS_regions_7-11.csv",
        "4246bd9a012f98cadae5f2a70674ad8075ebe2ec0ec68283f03c9c6c903edd68",
    ),
    "parameters": (
        _APRIL,
        "Parameters/parameter_values.csv",
        "16f01c8bb1ca5460778567f4195aa843abe61d0de64f42e19d88302904d1ae82",
    ),
    "deaths": (
        _NOVEMBER,
        "Data/idph_public_covid_region.csv",
        "818261290aade22e94ea3e21f27a6c1c3d02a66edca6caf2615674774546ceb0",
    ),
}
_DAY_ZERO = pd.Timestamp("2020-01-14")
_TWO_DAYS_IN_ONE = "2020-03-24"


@dataclass(frozen=True)
class Inputs:
    """All that the experiment file reads, the deaths apart."""

    population: pd.DataFrame
    """A row for each age, a column for each region."""
    severity: pd.DataFrame
    """A row for each age; columns rho, kappa and psi1 to psi3."""
    contacts: Mapping[str, Any]
    """By setting: the daily contacts that one person of the row's age has with the column's."""
    unreported: pd.Series[float]
    """By date."""

    def write(self, folder: Path) -> None:
        long = self.population.rename_axis("age").melt(ignore_index=False, var_name="region")
        long.to_csv(folder / "population.csv")
        fates = self.severity[["psi1", "psi2", "psi3"]]
        # The lab's rounding can take the three shares a hair past 1.
        fates = fates.div(fates.sum(axis=1).clip(lower=1), axis=0)
        fates["psi4"] = (1 - fates.sum(axis=1)).clip(lower=0).round(12)
        self.severity[["rho", "kappa"]].join(fates).to_csv(
            folder / "severity.csv", index_label="age"
        )
        for setting, matrix in self.contacts.items():
            labelled = pd.DataFrame(matrix, list(AGES), list(AGES))
            labelled.to_csv(folder / f"contacts_{setting}.csv", index_label="age")
        changes = self.unreported[self.unreported != self.unreported.shift()]
        changes.rename("share").to_csv(folder / "unreported.csv", index_label="date")


def prepare(folder: Path) -> None:
    population = pd.DataFrame({region: _population(region) for region in REGIONS})
    Inputs(population, _severity(), _contacts(), _unreported()).write(folder)
    _deaths().to_csv(folder / "deaths.csv")


def _fetch(name: str) -> Path:
    return epiarena.study_file("cobeylab/covid_IL", *_FILES[name])


def _population(region: str) -> pd.Series[int]:
    counts = pd.read_csv(_fetch(f"population {region}"), index_col="AGE_GROUP")["POPEST2018_CIV"]
    return counts.rename(index={10 * decade: age for decade, age in enumerate(AGES)})


def _severity() -> pd.DataFrame:
    values = pd.read_csv(_fetch("parameters"), index_col="param_name")["value"]
    names = ("rho", "kappa", "psi1", "psi2", "psi3")
    columns = {name: [values[f"{name}_{i + 1}"] for i in range(len(AGES))] for name in names}
    return pd.DataFrame(columns, list(AGES))


def _contacts() -> dict[str, Any]:
    import rdata

    vectors = rdata.read_rda(_fetch("contacts"))["pomp_contacts"]
    return {name: np.asarray(vectors[name]).reshape(len(AGES), len(AGES)) for name in SETTINGS}


def _unreported() -> pd.Series[float]:
    table = pd.read_csv(_fetch("unreported"), encoding="utf-8-sig")
    dates = _DAY_ZERO + pd.to_timedelta(table["time"], unit="D")
    return pd.Series(table["frac_underreported"].to_numpy(), pd.DatetimeIndex(dates))


def _deaths() -> pd.Series[int]:
    """The state's eleven regions summed into the model's three. A negative sum is missing."""
    table = pd.read_csv(_fetch("deaths"))
    region = pd.cut(table["new_restore_region"], [0, 2, 6, 11], labels=list(REGIONS)).rename(
        "region"
    )
    totals = table.groupby(["date", region], observed=True)["new_deaths"].sum(min_count=1)
    is_usable = (totals >= 0) & (totals.index.get_level_values("date") != _TWO_DAYS_IN_ONE)
    return totals[is_usable].astype(int).rename("deaths")
