"""Forecasts us-flu from a run of origins, and writes the figures and the table."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

import epiarena
from epiarena import Forecast

METHODS = ("chimeric", "chimeric-exact")
FIRST_ORIGIN = "2022-11-05"
WEEKS_APART = {"quick": 12, "default": 4, "paper": 1}

# By size, what overrides the experiment file's settings.
SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "quick": {
        "chimeric": {"slots": 16, "iterations": 100},
        "chimeric-exact": {"population": 32, "tuning_rounds": 1, "iterations": 100},
    },
    "default": {
        "chimeric": {"slots": 32, "iterations": 2000},
        "chimeric-exact": {"population": 128, "tuning_rounds": 4, "chains": 32, "iterations": 1000},
    },
    "paper": {},
}


def reproduce(*, size: str, synthetic: bool, out: Path, seed: int, workers: int | None) -> None:
    found = epiarena.forecast(
        epiarena.load("us-flu", {"methods": SETTINGS[size]}, synthetic=synthetic),
        METHODS,
        origins=FIRST_ORIGIN,
        every=WEEKS_APART[size],
        seed=seed,
        workers=workers,
        out=out / "fits" / (f"{size}-{seed}" + "-synthetic" * synthetic),
        resume=True,
    )
    assert found.folder
    shutil.copyfile(found.folder / "forecast.png", out / "forecasts.png")
    found.table("horizon").to_csv(out / "scores.csv", float_format="%.4g")
    _draw_scores(found, out / "scores.png")
    (out / "README.md").write_text(_page(found, size, synthetic), encoding="utf-8")


def _draw_scores(found: Forecast, path: Path) -> None:
    by_horizon, by_origin = found.table("horizon"), found.table("origin")
    with epiarena.figure(path, 3, panel_size=(3.8, 3.0)) as (ahead, dated, covered):
        for method in found.methods:
            colour = epiarena.method_colour(method) if method in METHODS else "grey"
            line: dict[str, Any] = {"color": colour, "marker": "o", "label": method}
            ahead.plot(by_horizon["wis"].xs(method), **line)
            dated.plot(by_origin["wis"].xs(method), **line)
            covered.plot(100 * by_horizon["coverage90"].xs(method), **line)
        covered.axhline(90, color="black", linestyle="--", linewidth=1)
        weeks = {"xlabel": "weeks ahead", "xticks": [1, 2, 3, 4]}
        ahead.set(title="Weighted interval score (lower is better)", ylim=(0, None), **weeks)
        dated.set(title="The same by origin", xlabel="last week fitted", ylim=(0, None))
        dated.set_xticks(dated.get_xticks()[:: -(-len(dated.get_xticks()) // 4)])
        covered.set(title="Outcomes in the 90% interval (%)", ylim=(0, 100), **weeks)
        ahead.legend()


def _page(found: Forecast, size: str, synthetic: bool) -> str:
    record = found.to_json()
    origins = record["origins"]
    command = "epiarena reproduce forecasts" + f" --size {size}" * (size != "default")
    source = (
        "The admissions are synthetic: they were simulated from a known truth."
        if synthetic
        else "The admissions come from CDC FluSight and the National Healthcare Safety Network."
    )
    lines = [
        "| method | CRPS | WIS | relative WIS | in 50% | in 90% | unconverged fits | CPU minutes |",
        "|---|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for method, own in record["methods"].items():
        fits = f"{len(own['unconverged'])} of {len(origins)} | {own['cpu_seconds'] / 60:.1f}"
        scores = "{crps:.1f} | {wis:.1f} | {relative_wis:.2f} | {coverage50:.0%} | {coverage90:.0%}"
        cells = scores.format(**own["scores"]), fits if method in METHODS else "|"
        lines.append(f"| `{method}` | {' | '.join(cells)} |")
    paragraphs = [
        "# Forecasts" + ", on synthetic inputs" * synthetic,
        "Weekly influenza admissions in each US state, forecast one to four weeks ahead from "
        f"{len(origins)} origins between {origins[0]} and {origins[-1]}, and scored against a "
        "random walk from the last week. A relative WIS under 1 beats that baseline.",
        f"Made by `{command}{' --synthetic' * synthetic}`. {source} Scores are in admissions, "
        f"averaged over {record['methods']['baseline']['scores']['cases']} cases.",
        "\n".join(lines),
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
    return "\n\n".join(paragraphs) + "\n"
