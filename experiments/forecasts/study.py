"""Forecasts us-flu from a run of origins, and writes the figures and the table."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

import epiarena
from epiarena import Forecast
from epiarena.experiments.flepimop.study import QUICK, SAMPLERS
from epiarena.experiments.shared.drawing import key_below, mark_days
from epiarena.experiments.shared.job import Job
from epiarena.experiments.shared.tables import markdown

FIRST_ORIGIN = "2022-11-05"
WEEKS_APART = {"quick": 12, "default": 4, "paper": 1}

# By size, what overrides the experiment file's settings.
SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "quick": QUICK,
    "default": {
        "chimeric": {"slots": 32, "iterations": 2000},
        "chimeric-exact": {"population": 128, "tuning_rounds": 4, "chains": 32, "iterations": 1000},
    },
    "paper": {},
}
COLUMNS = {
    "method": ("method", "`{}`"),
    "crps": ("CRPS", "{:.1f}"),
    "wis": ("WIS", "{:.1f}"),
    "relative_wis": ("relative WIS", "{:.2f}"),
    "coverage50": ("in 50%", "{:.0%}"),
    "coverage90": ("in 90%", "{:.0%}"),
    "unconverged": ("unconverged fits", "{}"),
    "minutes": ("CPU minutes", "{:.1f}"),
}


def reproduce(job: Job) -> None:
    found = epiarena.forecast(
        epiarena.load("us-flu", {"methods": SETTINGS[job.size]}, synthetic=job.synthetic),
        SAMPLERS,
        origins=FIRST_ORIGIN,
        every=WEEKS_APART[job.size],
        **job.keeping("us-flu"),
    )
    assert found.folder
    shutil.copyfile(found.folder / "forecast.png", job.out / "forecasts.png")
    found.table("horizon").to_csv(job.out / "scores.csv", float_format="%.4g")
    _draw_scores(found, job.out / "scores.png")
    job.write_page(_page(job, found.to_json()))


def _draw_scores(found: Forecast, path: Path) -> None:
    by_horizon, by_origin = found.table("horizon"), found.table("origin")
    with epiarena.figure(path, 3, panel_size=(3.8, 3.0)) as (ahead, dated, covered):
        for method, style in zip(found.methods, ("o-", "x--", "s:"), strict=False):
            colour = epiarena.method_colour(method) if method in SAMPLERS else "grey"
            line: dict[str, Any] = {"color": colour, "label": method, "markersize": 5}
            scores = by_origin["wis"].xs(method)
            origins = pd.DatetimeIndex(scores.index)
            ahead.plot(by_horizon["wis"].xs(method), style, **line)
            dated.plot(origins, scores, style, **line)
            covered.plot(100 * by_horizon["coverage90"].xs(method), style, **line)
        covered.axhline(90, color="black", linewidth=0.8)
        weeks = {"xlabel": "weeks ahead", "xticks": [1, 2, 3, 4]}
        ahead.set(title="Weighted interval score (lower is better)", ylim=(0, None), **weeks)
        dated.set(title="The same by origin", xlabel="last week fitted", ylim=(0, None))
        mark_days(dated, origins[:: -(-len(origins) // 5)])
        covered.set(title="Outcomes in the 90% interval (%)", ylim=(0, 100), **weeks)
        key_below(ahead)


def _page(job: Job, record: dict[str, Any]) -> list[str]:
    origins, rows = record["origins"], []
    for method, own in record["methods"].items():
        rows.append({"method": method, **own["scores"]})
        if method in SAMPLERS:
            rows[-1]["unconverged"] = f"{len(own['unconverged'])} of {len(origins)}"
            rows[-1]["minutes"] = own["cpu_seconds"] / 60
    source = (
        "The admissions are synthetic: they were simulated from a known truth."
        if job.synthetic
        else "The admissions come from CDC FluSight and the National Healthcare Safety Network."
    )
    return [
        "# Forecasts" + ", on synthetic inputs" * job.synthetic,
        "Weekly influenza admissions in each US state, forecast one to four weeks ahead from "
        f"{len(origins)} origins between {origins[0]} and {origins[-1]}, and scored against a "
        "random walk from the last week. A relative WIS under 1 beats that baseline.",
        f"Made by `{job.command}`. {source} Scores are in admissions, "
        f"averaged over {record['methods']['baseline']['scores']['cases']} cases.",
        markdown(pd.DataFrame(rows), COLUMNS),
        "![Scores by horizon and by origin](scores.png)",
        "![The forecasts, added up over the states](forecasts.png)",
        "The states' errors are simulated almost independently, so the bands of their total are "
        "narrower than a national forecast's should be.",
        "## How far this goes",
        "- No fit sees a later week. But the model has hindsight: its change in transmission on "
        "2022-12-04 and its priors were chosen knowing the season, and the data are as later "
        "revised. The scores do not compare with forecasts made at the time.\n"
        "- Until that change shows in the data, `chimeric-exact` draws its size from the prior, "
        "while `chimeric` wanders from its starting value.\n"
        "- An unconverged fit is scored as it stands, so its score is that of a short run and not "
        "the best that the method can do.",
    ]
