"""The study's findings as a Markdown page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from epiarena import Result
from epiarena.experiments.shared.job import Job
from epiarena.experiments.shared.tables import markdown

INTRODUCTION = """\
COVID-19 in England from 1 March to 23 May 2020: an ODE for five age groups, with 20 parameters,
fitted by ABC to daily deaths and hospital occupancy. It follows Dutta, Gomes, Kalise and Pacchiardi
(PLOS Computational Biology 2021, doi:10.1371/journal.pcbi.1009236)."""
CREDIT = """\
The paper's authors prepared the data from NHS England, the UK government, the Office for National
Statistics, Google's Community Mobility Reports, and the contact matrices of Klepac et al. (2020)
and Prem et al. (2017). Published values were read from their figures, so the sds are approximate.
Their occupancy includes Northern Ireland, and is kept as they used it."""
PMC = """
`pmc` is `abc-pmc`, the paper's sampler and schedule with
[two changes](../../docs/abc.md#population-monte-carlo): a step that leaves the prior gets a new
parent, which removes a bias, and collapsed weights are clipped in choosing parents."""
SYNTHETIC = "**These inputs are synthetic**: an invented country, simulated from a known truth."

MEANINGS = {
    "beta": "chance of infection per contact",
    "d_L": "days latent",
    "d_C": "days infectious before admission",
    "d_R": "days infectious, if never admitted",
    "d_RC": "days in hospital before discharge",
    "d_D": "days in hospital before death",
    "rho": "chance of admission",
    "rho_prime": "chance of death in hospital",
    "initial_infected": "infected on 1 March",
    "alpha_123": "contacts kept in lockdown, under 60",
    "alpha_4": "contacts kept in lockdown, 60-79",
    "alpha_5": "contacts kept in lockdown, 80+",
}
CAPTIONS = {
    "1-data": "The data",
    "2-deaths": "Daily deaths",
    "3-cumulative-deaths": "Cumulative deaths",
    "4-hospital": "Hospital occupancy",
    "5-deaths-by-age": "Daily deaths by age",
    "6-reproduction": "The reproduction number",
    "7-violins": "The parameters, with their medians and extremes",
    "8a-marginals": "Each fit's marginal densities, with the published means or the truth",
    "8b-pairs-transmission": "Transmission and durations",
    "8c-pairs-rho": "Chances of admission",
    "8d-pairs-rho-prime": "Chances of death in hospital",
    "8e-pairs-alpha": "Contacts kept in lockdown",
    "9-convergence": "Convergence, once the tolerance is below 25,000",
    "10-fits": "The fits side by side",
}


def page(job: Job, fits: Mapping[str, Result], tables: Mapping[str, pd.DataFrame]) -> list[str]:
    real, costs = not job.synthetic, tables["fits"].reset_index()
    formats = {name: (name, "{:,}" if name == "simulations" else "{}") for name in costs.columns}
    return [
        "# England, spring 2020",
        INTRODUCTION,
        CREDIT if real else SYNTHETIC,
        f"Made by `{job.command}`.",
        "## Fits",
        "`smc-` is `abc-smc` to that tolerance."
        + " The paper reached 3938." * real
        + PMC * ("pmc" in fits),
        markdown(costs, formats),
        *(f"Warning from {name}: {text}" for name, fit in fits.items() for text in fit.warnings),
        "## Estimates",
        "Means and sds." + " In brackets is the gap from the published mean, in its sds." * real,
        markdown(_estimates_in_words(tables["estimates"])),
        "## The reproduction number",
        "Medians and 99% bands, by days from 1 March.",
        markdown(_bands_in_words(tables["R"])),
        "## Figures",
        f"Unless a key names several fits, these show {next(iter(fits))}. Bands come from "
        "simulating particles drawn by weight: the mean of the particles fits far worse."
        + " At the paper's tolerance the fit is loose, as the paper's is: it overstates young "
        "people's deaths and the tail, and understates the peak." * real,
        *_figures(job.out),
    ]


def _estimates_in_words(table: pd.DataFrame) -> pd.DataFrame:
    words = {"meaning": table.index.to_series().str.partition("[")[0].map(MEANINGS)}
    for column in table.filter(like=" mean"):
        name = str(column).removesuffix(" mean")
        words[name] = table[column].map("{:.3g}".format)
        for part, form in [("sd", " ± {:.3g}"), ("gap", " ({:+.2f})")]:
            if f"{name} {part}" in table:
                words[name] += table[f"{name} {part}"].map(form.format)
    return pd.DataFrame(words).reset_index()


def _bands_in_words(table: pd.DataFrame) -> pd.DataFrame:
    words = [f"{median:.2f} [{low:.2f}, {high:.2f}]" for median, low, high in table.to_numpy()]
    return pd.Series(words, table.index).unstack("fit", sort=False).reset_index()


def _figures(out: Path) -> Iterator[str]:
    for stem, caption in CAPTIONS.items():
        if (out / f"{stem}.png").exists():
            yield f"**{stem.partition('-')[0]}. {caption}**\n\n![{caption}]({stem}.png)"
