"""The study's tables, and the page that shows them with the figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from epiarena import Result
from epiarena.experiments.england.fit_figures import Bands
from epiarena.experiments.england.inputs import published

INTRODUCTION = """\
COVID-19 in England from 1 March to 23 May 2020: an ODE for five age groups, with 20 parameters,
fitted by ABC to daily deaths and hospital occupancy. It follows Dutta, Gomes, Kalise and Pacchiardi
(PLOS Computational Biology 2021, doi:10.1371/journal.pcbi.1009236)."""
CREDIT = """\
The paper's authors prepared the data from NHS England, the UK government, the Office for National
Statistics, Google's Community Mobility Reports, and the contact matrices of Klepac et al. (2020)
and Prem et al. (2017). Published values were read from their figures, so the sds are approximate.
Their occupancy includes Northern Ireland, and is kept as they used it."""
SYNTHETIC = "**These inputs are synthetic**: an invented country, simulated from a known truth."

CAPTIONS = {
    "1-data": "The data",
    "2-deaths": "Daily deaths",
    "3-cumulative-deaths": "Cumulative deaths",
    "4-hospital": "Hospital occupancy",
    "5-deaths-by-age": "Daily deaths by age",
    "6-reproduction": "The reproduction number",
    "7-violins": "The parameters, with their medians and extremes",
    "8a-marginals": "Each fit's marginal densities, with the published means or the truth",
    "8b-pairs-transmission": "Transmission and durations, in contours of 40%, 75% and 95%",
    "8c-pairs-rho": "Chances of admission",
    "8d-pairs-rho-prime": "Chances of death in hospital",
    "8e-pairs-alpha": "Contacts kept in lockdown",
    "9-convergence": "Convergence, once the tolerance is below 25,000",
    "10-fits": "The fits side by side",
}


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
    ours = {name: band.of("R_t").loc[theirs.index] for name, band in bands.items()}
    return pd.concat(({"published": theirs} if real else {}) | ours, names=["fit", "day"])


def write_page(
    out: Path,
    fits: Mapping[str, Result],
    tables: Mapping[str, pd.DataFrame],
    real: bool,
    options: str,
) -> None:
    paragraphs = [
        "# England, spring 2020",
        INTRODUCTION,
        CREDIT if real else SYNTHETIC,
        f"Made by `epiarena reproduce england{options}`.",
        "## Fits",
        "`smc-` is `abc-smc` to that tolerance."
        + " The paper reached 3938." * real
        + " `pmc` is the paper's own sampler and schedule, `abc-pmc`." * ("pmc" in fits),
        _markdown(tables["fits"]),
        *(f"Warning from {name}: {text}" for name, fit in fits.items() for text in fit.warnings),
        "## Estimates",
        "Means and sds." + " In brackets is the gap from the published mean, in its sds." * real,
        _markdown(_estimates_in_words(tables["estimates"])),
        "## The reproduction number",
        "Medians and 99% bands, by days from 1 March.",
        _markdown(_bands_in_words(tables["R"])),
        "## Figures",
        f"Unless a key names several fits, these show {next(iter(fits))}. Bands come from "
        "simulating particles drawn by weight: the mean of the particles fits far worse.",
        *_figures(out),
    ]
    (out / "README.md").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")


def _estimates_in_words(table: pd.DataFrame) -> pd.DataFrame:
    words = {}
    for column in table.filter(like=" mean"):
        name = str(column).removesuffix(" mean")
        words[name] = table[column].map("{:.3g}".format)
        for part, form in [("sd", " ± {:.3g}"), ("gap", " ({:+.2f})")]:
            if f"{name} {part}" in table:
                words[name] += table[f"{name} {part}"].map(form.format)
    return pd.DataFrame(words)


def _bands_in_words(table: pd.DataFrame) -> pd.DataFrame:
    words = [f"{median:.2f} [{low:.2f}, {high:.2f}]" for median, low, high in table.to_numpy()]
    return pd.Series(words, table.index).unstack("fit", sort=False)


def _figures(out: Path) -> Iterator[str]:
    for stem, caption in CAPTIONS.items():
        if (out / f"{stem}.png").exists():
            yield f"**{stem.partition('-')[0]}. {caption}**\n\n![{caption}]({stem}.png)"


def _markdown(table: pd.DataFrame) -> str:
    flat = table.reset_index()
    rows = [list(flat.columns), ["---"] * flat.shape[1], *flat.to_numpy().tolist()]
    cells = [[f"{x:,}" if isinstance(x, int) and x > 9999 else str(x) for x in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)
