"""The study's tables."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from epiarena import Result
from epiarena.experiments.england.bands import Bands
from epiarena.experiments.england.inputs import published


def costs(fits: Mapping[str, Result]) -> pd.DataFrame:
    rows = {
        name: {
            "simulator": result.simulator,
            "tolerance": round(result.diagnostics["tolerance"]),
            "generations": result.diagnostics["generations"],
            "particles": result.diagnostics["particles"],
            "least effective draws": round(result.traces["ess"][-1]),
            "simulations": result.cost.simulations,
            "CPU seconds": round(result.cost.cpu_seconds),
        }
        for name, result in fits.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit")


def estimates(fits: Mapping[str, Result], reference: pd.DataFrame, label: str) -> pd.DataFrame:
    table = reference.add_prefix(f"{label} ").rename_axis("parameter")
    for name, result in fits.items():
        table[f"{name} mean"], table[f"{name} sd"] = result.mean(), result.sd()
        if "sd" in reference:
            table[f"{name} gap"] = (result.mean() - reference["mean"]) / reference["sd"]
    return table


def reproduction_numbers(bands: Mapping[str, Bands], real: bool) -> pd.DataFrame:
    theirs = published("r")
    ours = {name: band.of("R_t").loc[theirs.index, theirs.columns] for name, band in bands.items()}
    return pd.concat(({"published": theirs} if real else {}) | ours, names=["fit", "day"])
