"""A forecast's files, and its runs in MLflow."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epiarena.forecasting.hubverse import HubSection, write_submissions
from epiarena.forecasting.outcome import Forecast
from epiarena.inputs.experiment import Experiment
from epiarena.methods.runtime.files import write_atomically
from epiarena.output.exporting import write_csv
from epiarena.output.printing import strict_json
from epiarena.output.progress import tracking, writing
from epiarena.records.logbook import logbook
from epiarena.records.notes import escaped
from epiarena.records.provenance import provenance

FORMAT_VERSION = 1


def write_forecast(
    forecast: Forecast, chosen: Experiment, hub: HubSection, seed: int, folder: Path, track: bool
) -> None:
    from epiarena.forecasting.figure import draw_fans

    origin = provenance(chosen, "forecast", forecast.methods, seed)
    files = record, quantiles, scores, figure = [
        folder / name for name in ("forecast.json", "quantiles.csv", "scores.csv", "forecast.png")
    ]
    content = {"epiarena_format": FORMAT_VERSION, **forecast.to_json(), "origin": origin}
    with writing("forecast"):
        write_atomically(record, strict_json(content))
        write_csv(quantiles, [forecast.quantiles])
        write_csv(scores, [forecast.scores])
        if forecast.data.calendar.origin:
            write_submissions(forecast, hub, folder / "hubverse")
        draw_fans(forecast, chosen.name + " (synthetic inputs)" * chosen.synthetic, figure)
    if track:
        with tracking(folder):
            _log(content, origin, files)


def _log(content: Mapping[str, Any], origin: Mapping[str, Any], files: list[Path]) -> None:
    """A child run for each method, whose steps are horizons."""
    facts = {"origins": ",".join(content["origins"])}
    notes = {method: _note(method, own) for method, own in content["methods"].items()}
    with logbook(origin) as book, book.run(f"forecast {content['experiment']}", {}) as parent:
        book.record(parent, facts | {"methods": ",".join(content["methods"])})
        book.note(parent, "\n\n".join([*notes.values(), *map(escaped, content["warnings"])]))
        book.files(parent, files)
        for method, own in content["methods"].items():
            measures = [(f"forecast/{n}", value, 0) for n, value in (own["scores"] or {}).items()]
            measures += [
                (f"forecast/by_horizon/{name}", value, horizon)
                for horizon, scores in own["by_horizon"].items()
                for name, value in scores.items()
            ]
            with book.run(method, {"mlflow.parentRunId": parent, "method": method}) as run:
                book.record(run, facts | {"method": method, "state": own["state"]}, measures)
                book.note(run, notes[method])


def _note(method: str, own: Mapping[str, Any]) -> str:
    outcome = "has no later data to be scored by"
    if scores := own["scores"]:
        outcome = (
            f"has a WIS of {scores['wis']:.3g}, {scores['relative_wis']:.2f} times the baseline's, "
            f"and {scores['coverage90']:.0%} of the outcomes in its 90% intervals"
        )
    return f"**{escaped(method)}** {outcome}."
